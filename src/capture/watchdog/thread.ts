import type { MessagePort } from 'node:worker_threads'

/** Makes the main thread evaluate this code, in the middle of whatever it is doing. */
export type Interrupt = (expression: string) => void

/**
 * Work for the watchdog thread. It yields how many milliseconds to wait before its next step.
 *
 * A task is sent to the thread as text, so that it works in a bundle. So it uses nothing from
 * outside itself, and names no inner function, which a bundler may wrap in a helper.
 */
export type Task<Settings> = (settings: Settings, interrupt: Interrupt) => Generator<number, never>

/** Starts the task whose text is `code`. Without `code`, it ends the task of that id. */
export interface TaskMessage {
  id: number
  code?: string
  settings?: unknown
}

export interface ThreadData {
  port: MessagePort
  /** The main thread adds one for each TaskMessage, to wake the watchdog. */
  messageCount: Int32Array
}

/** The program of the watchdog thread, which runs the tasks in turn. It is sent as text too. */
export function runTasks(): void {
  const { Session } = process.getBuiltinModule('node:inspector')
  const { runInThisContext } = process.getBuiltinModule('node:vm')
  const threads = process.getBuiltinModule('node:worker_threads')
  const { port, messageCount } = threads.workerData as ThreadData
  const tasks = new Map<number, { steps: Generator<number, never>; dueAt: number }>()

  for (;;) {
    const count = Atomics.load(messageCount, 0)
    for (let next; (next = threads.receiveMessageOnPort(port));) {
      const { id, code, settings } = next.message as TaskMessage
      if (code === undefined) {
        tasks.delete(id)
        continue
      }
      const steps = (runInThisContext(`(${code})`) as Task<unknown>)(settings, (expression) => {
        // Node waits at exit for a session that stays connected, and says so on stderr.
        const session = new Session()
        session.connectToMainThread()
        session.post('Runtime.evaluate', { expression, silent: true, returnByValue: true })
        session.disconnect()
      })
      tasks.set(id, { steps, dueAt: 0 })
    }

    let wakeAt = Infinity
    for (const task of tasks.values()) {
      if (task.dueAt <= process.uptime() * 1000) {
        const waitMs = task.steps.next().value
        task.dueAt = process.uptime() * 1000 + waitMs
      }
      wakeAt = Math.min(wakeAt, task.dueAt)
    }
    Atomics.wait(messageCount, 0, count, wakeAt - process.uptime() * 1000)
  }
}
