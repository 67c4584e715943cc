// Which promise has rejected with an error. Only the inspector can tell without handling it.
import type { Runtime, Session } from 'node:inspector'
import { loadInspector } from './inspector'
import { Handles } from './inspector-handles'

/** The first of `candidates` whose promise has rejected with `error`. */
export function findRejected<Candidate extends { promise: Promise<unknown> }>(
  candidates: readonly Candidate[],
  error: unknown,
): Candidate | undefined {
  if (candidates.length === 0) return undefined
  let session: Session | undefined
  try {
    const connected = (session = new (loadInspector().Session)())
    connected.connect()
    const handles = new Handles(connected)
    return candidates.find(({ promise }) => {
      const reason = reasonOf(connected, handles.handleOf(promise))
      return reason !== undefined && Object.is(handles.resolve([reason])[0], error)
    })
  } catch {
    // There is no inspector, or it is forbidden.
    return undefined
  } finally {
    session?.disconnect()
  }
}

function reasonOf(session: Session, objectId = ''): Runtime.RemoteObject | undefined {
  let reason: Runtime.RemoteObject | undefined
  // A session of the same thread answers at once.
  session.post('Runtime.getProperties', { objectId, ownProperties: true }, (failure, answer) => {
    const internal = (name: string): Runtime.RemoteObject | undefined =>
      answer.internalProperties?.find((one) => one.name === name)?.value
    if (!failure && internal('[[PromiseState]]')?.value === 'rejected')
      reason = internal('[[PromiseResult]]')
  })
  return reason
}
