import type { Session } from 'node:inspector'
import { isMainThread, threadId as ownId } from 'node:worker_threads'
import { now, settlesBy } from '../../output/clock'
import { extractFrames } from '../../traceback/extract'
import type { Frame } from '../../traceback/types'
import { loadInspector } from '../inspector'
import { probeCode, type Sample } from '../watchdog/probe'

/** How long to wait for a thread that is in native code. */
const ANSWER_MS = 2000

/** Node gives a worker's id nowhere but in its title, and its name after that. */
const TITLE = /^\[worker (\d+)\] ?(.*)/s
const OWN_THREAD = /^lastword\b/

interface Evaluation {
  result?: { value?: Sample }
}

/** Undefined until the thread has answered. */
type Stacks = Map<number, Frame[] | undefined>

/** The frames of each thread by its id. `own` are the caller's, who needs no asking. */
export async function stacksOfThreads(own: Frame[]): Promise<Stacks> {
  const stacks: Stacks = new Map([[ownId, own]])
  const session = new (loadInspector().Session)()
  if (isMainThread) session.connect()
  else session.connectToMainThread()
  const attached: string[] = []
  session.on('NodeWorker.attachedToWorker', ({ params }) => attached.push(params.sessionId))
  // Node waits at exit for a session that is connected to another thread.
  const disconnect = (): void => {
    session.removeAllListeners()
    // A worker that stays attached would wait for us at its next pause, as under captureLocals().
    for (const sessionId of attached) session.post('NodeWorker.detach', { sessionId })
    session.disconnect()
  }
  process.on('exit', disconnect)
  try {
    await settlesBy(now() + ANSWER_MS, ask(session, stacks))
  } finally {
    process.off('exit', disconnect)
    disconnect()
  }
  return stacks
}

function ask(session: Session, stacks: Stacks): Promise<void> {
  const params = { expression: probeCode(), returnByValue: true, silent: true }
  const waiting = new Map<string, number>()
  let isListed = false

  return new Promise((resolve) => {
    const settle = (): void => void (isListed && waiting.size === 0 && resolve())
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
      settle()
    })
    session.on('NodeWorker.detachedFromWorker', ({ params: { sessionId } }) => {
      if (waiting.has(sessionId)) stacks.delete(waiting.get(sessionId)!)
      waiting.delete(sessionId)
      settle()
    })
    if (!isMainThread) {
      stacks.set(0, undefined)
      session.post('Runtime.evaluate', params, (error, result) => {
        if (!error) stacks.set(0, framesIn(result))
      })
    }
    // Each worker that there is now is announced before this is answered.
    session.post('NodeWorker.enable', { waitForDebuggerOnStart: false }, () => {
      isListed = true
      settle()
    })
  })
}

function framesIn(evaluation: Evaluation | undefined): Frame[] {
  return extractFrames(`Error${evaluation?.result?.value?.calls ?? ''}`, { source: true })
}
