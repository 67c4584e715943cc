import { workerData } from 'node:worker_threads'
import { messageOf } from '../../../src/record/read'
import {
  isFatal,
  type Order,
  type Outcome,
  type Parcel,
  type Pause,
  sizeOf,
  type ThreadData,
} from '../protocol'
import { oneLine } from '../text'
import { type Courier, Failure } from './courier'
import { Dispatcher } from './dispatcher'
import { censorFor } from './secrets'

// The program of a delivery thread. Nothing imports it.

const REASON_LENGTH = 300

const { target, timeoutMs, port } = workerData as ThreadData
const censor = censorFor(target)
let orders = 0
let scheduled: NodeJS.Immediate | undefined

const countOf = (parcels: Parcel[]): number => parcels.reduce((sum, { count }) => sum + count, 0)

function outcome(parcels: Parcel[], failure?: Failure): void {
  const records = countOf(parcels)
  port.postMessage({
    records,
    fatals: countOf(parcels.filter(isFatal)),
    bytes: parcels.reduce((sum, parcel) => sum + sizeOf(parcel), 0),
    lost: failure ? Math.min(failure.details.refused ?? records, records) : 0,
    failure: failure && {
      message: oneLine(censor(failure.message), REASON_LENGTH),
      code: failure.details.code,
    },
  } satisfies Outcome)
}

function loadCourier(): Courier {
  try {
    switch (target.kind) {
      case 'email':
        return (require('./email') as typeof import('./email')).courier(target)
      case 'webhook':
        return (require('./webhook') as typeof import('./webhook')).courier(target)
      case 'sentry':
        return (require('./sentry') as typeof import('./sentry')).courier(target)
      case 'otlp':
        return (require('./otlp') as typeof import('./otlp')).courier(target)
    }
  } catch (error) {
    return { deliver: () => Promise.reject(new Failure(`it cannot start: ${messageOf(error)}`)) }
  }
}

// A thread that died would be logged as a crash, and that would raise an alert about an alert.
process.on('uncaughtException', (error) => outcome([], new Failure(messageOf(error))))

const pause = (until: number): void => port.postMessage({ until, orders } satisfies Pause)
const dispatcher = new Dispatcher(loadCourier(), { outcome, pause }, timeoutMs)

port.on('message', (order: Order) => {
  orders++
  dispatcher.take(order)
  // The orders that have come already are read first, since a fatal record may be among them.
  scheduled ??= setImmediate(() => {
    scheduled = undefined
    dispatcher.advance()
  })
})
