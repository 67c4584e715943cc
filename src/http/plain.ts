import { tryGet } from '../record/read'
import { type Request, type Response, writeReply } from './connection'
import type { Exchange } from './exchange'
import type { HttpOptions } from './options'
import { visitOf } from './visit'

/** The exchange for Node's own request and response, which Express's are too. */
export function plainExchange(
  request: Request,
  response: Response,
  options: HttpOptions,
  place: Exchange['place'],
): Exchange {
  return {
    request,
    response,
    options,
    place,
    visit: visitOf(request),
    log: tryGet(request, 'log'),
    send: (reply) => writeReply(response, reply),
  }
}
