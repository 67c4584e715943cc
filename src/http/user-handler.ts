import type { Handler } from '../capture/handlers'
import * as is from '../options/check'
import { clearTimeout, setTimeout } from '../output/clock'
import { tryGet } from '../record/read'
import type { HttpReply } from './options'
import { isValidHeader, type Reply, toJson, validHeaders } from './reply'

/** The record waits for the final status, so a handler that never settles must not hold it up. */
const HANDLER_DEADLINE_MS = 5000

const OWNER = 'An HTTP error handler'

const REPLY_RULES: is.Rules<HttpReply> = {
  status: is.wholeNumber(200, 599),
  body: is.anything,
  headers: is.rule(
    'an object of valid headers',
    (headers) =>
      is.isObject(headers) &&
      Object.entries(headers).every(([name, value]) => isValidHeader(name, value ?? '')),
  ),
}

/** The part of the reply that a handler has chosen, or what it has failed with. */
export type Outcome = { reply: Partial<Reply> } | { failure: unknown }

/** Calls a handler of the user's, and then `done` exactly once: at once, unless it is async. */
export function callHandler(
  handler: Handler,
  error: unknown,
  done: (outcome: Outcome) => void,
): void {
  let result: unknown
  try {
    result = handler.handle(error as never)
  } catch (failure) {
    return done({ failure })
  }
  if (typeof tryGet(result, 'then') !== 'function') return done(parseResult(result))
  void withDeadline(result)
    .then(parseResult, (failure: unknown) => ({ failure }))
    .then(done)
}

function withDeadline(pending: unknown): Promise<unknown> {
  let timer: NodeJS.Timeout
  const deadline = new Promise((_, reject) => {
    const timeOut = (): void => reject(new Error(`${OWNER} took over ${HANDLER_DEADLINE_MS} ms.`))
    timer = setTimeout(timeOut, HANDLER_DEADLINE_MS)
  })
  return Promise.race([pending, deadline]).finally(() => clearTimeout(timer))
}

function parseResult(result: unknown): Outcome {
  try {
    is.checkValue(OWNER, 'its result', result, is.rule('{ status, body, headers }', is.isObject))
    is.checkOptions(OWNER, result, REPLY_RULES)
    const { status, body, headers } = result as HttpReply
    const [type, content] = encodeBody(body)
    const typed = content === undefined ? {} : { 'content-type': type }
    return { reply: { status, body: content, headers: validHeaders({ ...typed, ...headers }) } }
  } catch (failure) {
    return { failure }
  }
}

function encodeBody(body: unknown): [type: string, content: Reply['body']] {
  if (typeof body === 'string') return ['text/plain; charset=utf-8', body]
  if (body instanceof Uint8Array) return ['application/octet-stream', Buffer.from(body)]
  return ['application/json; charset=utf-8', toJson(body)]
}
