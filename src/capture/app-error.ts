export interface AppErrorOptions {
  /** The HTTP status of the reply. Without one it is 500. */
  status?: number
  code?: string
  details?: unknown
  cause?: unknown
}

/**
 * An expected failure, whose message, code and details are safe to show to a client.
 *
 * @example
 * throw new AppError('No such order', { status: 404, code: 'ORDER_NOT_FOUND' })
 */
export class AppError extends Error {
  declare readonly status?: number
  declare readonly code?: string
  declare readonly details?: unknown

  static {
    Object.defineProperty(this.prototype, 'name', {
      value: 'AppError',
      writable: true,
      configurable: true,
    })
  }

  constructor(message: string, options: AppErrorOptions = {}) {
    super(message, 'cause' in options ? { cause: options.cause } : undefined)
    if (options.status !== undefined) this.status = options.status
    if (options.code !== undefined) this.code = options.code
    if (options.details !== undefined) this.details = options.details
  }
}
