// The watchdog is one worker thread that keeps running while the main thread is blocked. captureHangs()
// and captureMemory() each run a task on it. thread.ts is its program, and probe.ts has the code that
// a task evaluates on the main thread to get a stack.
import { MessageChannel, type MessagePort, Worker } from 'node:worker_threads'
import { runTasks, type Task, type TaskMessage, type ThreadData } from './thread'

export interface TaskOptions<Settings> {
  settings: Settings
  /** The ports among the settings. */
  transfer?: MessagePort[]
  /** Called if the thread fails, which ends every task on it. */
  onError: (error: unknown) => void
}

interface Watchdog extends ThreadData {
  worker: Worker
  /** The onError of each running task, by its id. */
  tasks: Map<number, (error: unknown) => void>
}

let current: Watchdog | undefined
let lastId = 0

/** Runs a task on the watchdog thread, which lives as long as it has a task. Returns the undo. */
export function startTask<Settings>(
  task: Task<Settings>,
  { settings, transfer, onError }: TaskOptions<Settings>,
): () => void {
  const watchdog = (current ??= startThread())
  const id = ++lastId
  watchdog.tasks.set(id, onError)
  send(watchdog, { id, code: String(task), settings }, transfer)
  return () => {
    if (!watchdog.tasks.delete(id)) return
    if (watchdog.tasks.size > 0) return send(watchdog, { id })
    if (current === watchdog) current = undefined
    watchdog.port.close()
    void watchdog.worker.terminate()
  }
}

function startThread(): Watchdog {
  const { port1, port2 } = new MessageChannel()
  const messageCount = new Int32Array(new SharedArrayBuffer(4))
  const worker = new Worker(`(${String(runTasks)})()`, {
    eval: true,
    name: 'lastword watchdog',
    workerData: { port: port2, messageCount } satisfies ThreadData,
    transferList: [port2],
    // The program's flags and NODE_OPTIONS can name preloads, which must not run on this thread.
    execArgv: [],
    env: {},
  })
  const watchdog: Watchdog = { worker, port: port1, messageCount, tasks: new Map() }
  worker.unref()
  worker.on('error', (error) => {
    if (current === watchdog) current = undefined
    for (const onError of watchdog.tasks.values()) onError(error)
  })
  return watchdog
}

function send({ port, messageCount }: Watchdog, message: TaskMessage, ports?: MessagePort[]): void {
  port.postMessage(message, ports)
  Atomics.add(messageCount, 0, 1)
  Atomics.notify(messageCount, 0)
}
