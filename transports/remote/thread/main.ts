import { workerData } from 'node:worker_threads'
import type { Command, Outcome, Delivery, Pause, ThreadData } from '../protocol'
import { asDeliveryError, type Sender, DeliveryError } from './sender'
import { Dispatcher } from './dispatcher'

// The program of a delivery thread. The build turns this folder into one text, so that it survives a
// user's bundler. An import from outside the folder needs lastword's files on disk, so only the
// senders for email, Sentry and OTLP may have one, other than of types.

const { target, timeoutMs, port } = workerData as ThreadData
let commands = 0
let scheduled: NodeJS.Immediate | undefined

const countOf = (deliveries: Delivery[]): number =>
  deliveries.reduce((sum, { count }) => sum + count, 0)

function outcome(deliveries: Delivery[], failure?: DeliveryError): void {
  const records = countOf(deliveries)
  port.postMessage({
    records,
    fatals: countOf(deliveries.filter(({ isFatal }) => isFatal)),
    bytes: deliveries.reduce((sum, delivery) => sum + delivery.bytes, 0),
    lost: failure ? Math.min(failure.details.refused ?? records, records) : 0,
    failure: failure && {
      message: failure.message,
      code: failure.details.code,
    },
  } satisfies Outcome)
}

function loadSender(): Sender {
  try {
    switch (target.kind) {
      case 'email':
        return (require('./email') as typeof import('./email')).createSender(target)
      case 'webhook':
        return (require('./webhook') as typeof import('./webhook')).createSender(target)
      case 'sentry':
        return (require('./sentry') as typeof import('./sentry')).createSender(target)
      case 'otlp':
        return (require('./otlp') as typeof import('./otlp')).createSender(target)
    }
  } catch (error) {
    const failure = new DeliveryError(`it cannot start: ${asDeliveryError(error).message}`)
    return { deliver: () => Promise.reject(failure) }
  }
}

// A thread that died would be logged as a crash, and that would raise an alert about an alert.
process.on('uncaughtException', (error) => outcome([], asDeliveryError(error)))

const pause = (until: number): void => port.postMessage({ until, commands } satisfies Pause)
const dispatcher = new Dispatcher(loadSender(), { outcome, pause }, timeoutMs)

port.on('message', (command: Command) => {
  commands++
  dispatcher.handle(command)
  // The commands that have come already are read first, since a fatal record may be among them.
  scheduled ??= setImmediate(() => {
    scheduled = undefined
    dispatcher.advance()
  })
})
