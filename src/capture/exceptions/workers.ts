// The crash of a worker thread, as the worker reports it and as its parent sees it.
import { errorMonitor } from 'node:events'
import {
  BroadcastChannel,
  type MessagePort,
  receiveMessageOnPort,
  threadId,
  type Worker,
} from 'node:worker_threads'
import type { ExceptionData } from '../../traceback/types'

const CHANNEL = 'lastword:crashes'
/** The channel also brings the reports of other threads' workers, which are never taken out. */
const REPORTS_KEPT = 64

/** What a worker tells its parent of its crash. The error that Node passes on has lost its class. */
export interface WorkerCrash {
  threadId: number
  exception: ExceptionData
  /** The destinations that have the record already. */
  loggedTo: string[]
}

export function reportCrashToParent(report: Omit<WorkerCrash, 'threadId'>): void {
  const channel = new BroadcastChannel(CHANNEL)
  channel.postMessage({ ...report, threadId })
  channel.close()
}

type CrashListener = (error: unknown, threadId: number, report: WorkerCrash | undefined) => void

/** A worker outlives the capture that saw it start, and reports to whichever is in force. */
let notify: ((error: unknown, threadId: number) => void) | undefined

function watchWorker(worker: Worker): void {
  // `threadId` reads -1 once the worker has ended.
  const id = worker.threadId
  worker.on(errorMonitor, (error: unknown) => notify?.(error, id))
}

/** Sees the error that ends a worker of this thread, without counting as a listener for it. */
export function watchWorkers(onCrash: CrashListener): () => void {
  const reports = new Map<number, WorkerCrash>()
  const channel = new BroadcastChannel(CHANNEL)

  function keep(report: WorkerCrash): void {
    reports.set(report.threadId, report)
    if (reports.size > REPORTS_KEPT) reports.delete(reports.keys().next().value as number)
  }

  notify = (error, id) => {
    for (let next; (next = receiveMessageOnPort(channel as unknown as MessagePort));)
      keep(next.message as WorkerCrash)
    onCrash(error, id, reports.get(id))
    reports.delete(id)
  }
  channel.onmessage = (event) => keep((event as { data: WorkerCrash }).data)
  channel.unref()
  process.prependListener('worker', watchWorker)
  return () => {
    notify = undefined
    process.off('worker', watchWorker)
    channel.close()
  }
}
