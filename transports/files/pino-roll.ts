import type { EventEmitter } from 'node:events'

/** The part of pino-roll's stream that its rules act on. */
interface RollingStream extends EventEmitter {
  file: string
  reopen(file: string): void
}

type PinoRoll = (options: Record<string, unknown>) => Promise<RollingStream>

export interface RollRules {
  /** In bytes. */
  size: number | undefined
  frequency: 'hourly' | 'daily' | undefined
}

/** Decides when a file has had its turn. */
export interface Roller {
  /** Whether a file would be too large with this many bytes in it. */
  overflows(bytes: number): boolean
  stop(): void
}

/**
 * pino-roll would take its first number from any file in the folder, miss compressed ones, and
 * refuse some legal paths. So it is shown a folder that cannot exist, and Numbering reads ours.
 */
const NOWHERE = '/dev/null/roll'

/** The same size rule, for the time before pino-roll has loaded. */
export const standIn = ({ size = Infinity }: RollRules): Roller => ({
  overflows: (bytes) => bytes > size,
  stop() {},
})

/**
 * Runs pino-roll's size and calendar rules. Its stream is told of each write instead of making it,
 * since it would buffer without bound after an error, and its reopen() becomes the transport's.
 */
export async function startPinoRoll(
  { size, frequency }: RollRules,
  fd: number,
  onNewPeriod: () => void,
): Promise<Roller> {
  const stream = await (require('pino-roll') as PinoRoll)({
    file: `${NOWHERE}.log`,
    // It rolls on reaching its size, and a file may be exactly ours.
    size: size === undefined ? undefined : `${size + 1}b`,
    frequency,
    fd,
    sync: true,
  })
  let counted = 0
  let asking = false
  stream.file = `${NOWHERE}.1.log`
  stream.reopen = (file) => {
    stream.file = file
    if (asking) counted = 0
    else onNewPeriod()
  }
  return {
    overflows(bytes) {
      const { file } = stream
      stream.emit('write', bytes - counted)
      counted = bytes
      // It rolls on 'drain', which a burst would put off until the next tick.
      asking = true
      stream.emit('drain')
      asking = false
      return stream.file !== file
    },
    // This stops its timer. end() would also close the descriptor, which is not its own.
    stop: () => void stream.emit('close'),
  }
}
