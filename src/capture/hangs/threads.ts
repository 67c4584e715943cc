import type { Session } from 'node:inspector'
import { isMainThread, threadId as ownId } from 'node:worker_threads'
import { now, settlesBy } from '../../output/clock'
import { extractFrames } from '../../traceback/extract'
import type { Frame } from '../../traceback/types'
import { loadInspector } from '../inspector'
import { probeCode, type Sample } from '../watchdog/probe'

/** How long to wait for a thread that is in native code. */
const REPLY_TIMEOUT_MS = 2000

/** Node gives a worker's id nowhere but in its title, and its name after that. */
const TITLE = /^\[worker (\d+)\] ?(.*)/s
const OWN_THREAD = /^lastword\b/

interface Evaluation {
  result?: { value?: Sample }
}

/** The frames of each thread by its id. They are undefined until the thread has replied. */
type Stacks = Map<number, Frame[] | undefined>

/** Asks each other thread for its stack. `ownFrames` is the stack of the calling thread. */
export async function collectThreadStacks(ownFrames: Frame[]): Promise<Stacks> {
  const stacks: Stacks = new Map([[ownId, ownFrames]])
  const session = new (loadInspector().Session)()
  if (isMainThread) session.connect()
  else session.connectToMainThread()
  const attached: string[] = []
  session.on('NodeWorker.attachedToWorker', ({ params }) => attached.push(params.sessionId))
  // Node waits at exit for a session that is connected to another thread.
  const disconnect = (): void => {
    session.removeAllListeners()
    // A worker that stays attached would wait for this session at its next pause, as under captureLocals().
    for (const sessionId of attached) session.post('NodeWorker.detach', { sessionId })
    session.disconnect()
  }
  process.on('exit', disconnect)
  try {
    await settlesBy(now() + REPLY_TIMEOUT_MS, requestStacks(session, stacks))
  } finally {
    process.off('exit', disconnect)
    disconnect()
  }
  return stacks
}

/** Fills `stacks` as the threads reply, and resolves when all the workers have. */
function requestStacks(session: Session, stacks: Stacks): Promise<void> {
  const params = { expression: probeCode(), returnByValue: true, silent: true }
  const waiting = new Map<string, number>()
  let isListed = false

  return new Promise((resolve) => {
    const resolveIfDone = (): void => void (isListed && waiting.size === 0 && resolve())
    session.on('NodeWorker.attachedToWorker', ({ params: { sessionId, workerInfo } }) => {
      const [, id, name = ''] = TITLE.exec(workerInfo.title) ?? []
      const threadId = Number(id)
      if (isListed || id === undefined || threadId === ownId || OWN_THREAD.test(name)) return
      stacks.set(threadId, undefined)
      waiting.set(sessionId, threadId)
      const message = JSON.stringify({ id: 1, method: 'Runtime.evaluate', params })
      session.post('NodeWorker.sendMessageToWorker', { sessionId, message })
    })
    session.on('NodeWorker.receivedMessageFromWorker', ({ params: { sessionId, message } }) => {
      const { id, result } = JSON.parse(message) as { id?: number; result?: Evaluation }
      if (id !== 1 || !waiting.has(sessionId)) return
      stacks.set(waiting.get(sessionId)!, framesIn(result))
      waiting.delete(sessionId)
      resolveIfDone()
    })
    session.on('NodeWorker.detachedFromWorker', ({ params: { sessionId } }) => {
      if (waiting.has(sessionId)) stacks.delete(waiting.get(sessionId)!)
      waiting.delete(sessionId)
      resolveIfDone()
    })
    if (!isMainThread) {
      stacks.set(0, undefined)
      session.post('Runtime.evaluate', params, (error, result) => {
        if (!error) stacks.set(0, framesIn(result))
      })
    }
    // Node announces each existing worker before it calls this callback.
    session.post('NodeWorker.enable', { waitForDebuggerOnStart: false }, () => {
      isListed = true
      resolveIfDone()
    })
  })
}

function framesIn(evaluation: Evaluation | undefined): Frame[] {
  return extractFrames(`Error${evaluation?.result?.value?.calls ?? ''}`, { source: true })
}
