import { workerData } from 'node:worker_threads'
import { messageOf } from '../../../src/record/read'
import {
  isFatal,
  type Command,
  type Outcome,
  type Delivery,
  type Pause,
  sizeOf,
  type ThreadData,
} from '../protocol'
import { oneLine } from '../text'
import { type Sender, DeliveryError } from './sender'
import { Dispatcher } from './dispatcher'
import { censorFor } from './secrets'

// The program of a delivery thread. It is started by its path, and never imported.

const REASON_LENGTH = 300

const { target, timeoutMs, port } = workerData as ThreadData
const censor = censorFor(target)
let commands = 0
let scheduled: NodeJS.Immediate | undefined

const countOf = (deliveries: Delivery[]): number =>
  deliveries.reduce((sum, { count }) => sum + count, 0)

function outcome(deliveries: Delivery[], failure?: DeliveryError): void {
  const records = countOf(deliveries)
  port.postMessage({
    records,
    fatals: countOf(deliveries.filter(isFatal)),
    bytes: deliveries.reduce((sum, delivery) => sum + sizeOf(delivery), 0),
    lost: failure ? Math.min(failure.details.refused ?? records, records) : 0,
    failure: failure && {
      message: oneLine(censor(failure.message), REASON_LENGTH),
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
    return {
      deliver: () => Promise.reject(new DeliveryError(`it cannot start: ${messageOf(error)}`)),
    }
  }
}

// A thread that died would be logged as a crash, and that would raise an alert about an alert.
process.on('uncaughtException', (error) => outcome([], new DeliveryError(messageOf(error))))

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
