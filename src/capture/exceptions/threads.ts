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
/** The notes of other threads' workers come by too, and are never asked for. */
const NOTES_KEPT = 64

/** What a worker tells its parent: the error that Node hands over has lost its class. */
export interface CrashNote {
  threadId: number
  exception: ExceptionData
  /** The destinations that have the record already. */
  loggedTo: string[]
}

export function tellParent(note: Omit<CrashNote, 'threadId'>): void {
  const channel = new BroadcastChannel(CHANNEL)
  channel.postMessage({ ...note, threadId })
  channel.close()
}

type CrashListener = (error: unknown, threadId: number, note: CrashNote | undefined) => void

/** A worker outlives the capture that saw it start, and reports to whichever is in force. */
let notify: ((error: unknown, threadId: number) => void) | undefined

function watch(worker: Worker): void {
  // It reads -1 once the worker has ended.
  const id = worker.threadId
  worker.on(errorMonitor, (error: unknown) => notify?.(error, id))
}

/** Sees the error that ends a worker of this thread, without counting as a listener for it. */
export function watchWorkers(onCrash: CrashListener): () => void {
  const notes = new Map<number, CrashNote>()
  const channel = new BroadcastChannel(CHANNEL)

  function keep(note: CrashNote): void {
    notes.set(note.threadId, note)
    if (notes.size > NOTES_KEPT) notes.delete(notes.keys().next().value as number)
  }

  notify = (error, id) => {
    for (let next; (next = receiveMessageOnPort(channel as unknown as MessagePort));)
      keep(next.message as CrashNote)
    onCrash(error, id, notes.get(id))
    notes.delete(id)
  }
  channel.onmessage = (event) => keep((event as { data: CrashNote }).data)
  channel.unref()
  process.prependListener('worker', watch)
  return () => {
    notify = undefined
    process.off('worker', watch)
    channel.close()
  }
}
