import { type ChildProcess, spawn, spawnSync } from 'node:child_process'
import { constants } from 'node:os'
import { setTimeout as sleep } from 'node:timers/promises'
import { isatty } from 'node:tty'
import { now } from '../output/clock'

type Signal = NodeJS.Signals

const IS_WINDOWS = process.platform === 'win32'

const PASSED_ON: Signal[] = IS_WINDOWS
  ? ['SIGINT', 'SIGBREAK', 'SIGHUP']
  : ['SIGINT', 'SIGTERM', 'SIGHUP', 'SIGQUIT', 'SIGUSR1', 'SIGUSR2', 'SIGALRM']

const DUMPS_CORE = /^SIG(?:QUIT|ILL|TRAP|ABRT|IOT|BUS|FPE|SEGV|XCPU|XFSZ|SYS)$/

/** systemd signals the processes of a service one after another. This is how long that may take. */
const SWEEP_MS = 20
/** A witness that died longer ago than this was killed by someone else, and has seen nothing. */
const TESTIMONY_MS = 1000

/**
 * Passes signals on to the child, each once. One that was sent to the whole process group, as
 * Ctrl-C is, has reached it already, and many programs take a second for "stop at once".
 */
export class Relay {
  /** When each signal last came. */
  readonly received = new Map<Signal, number>()
  /** When a witness was found dead of each signal that has yet to be matched with one of ours. */
  private readonly sentToGroup = new Map<Signal, number>()
  /** Keeps the signals in their order. */
  private queue = Promise.resolve()
  private witness: Witness | undefined
  private child: ChildProcess | undefined

  constructor() {
    for (const signal of PASSED_ON) process.on(signal, () => this.passOn(signal))
  }

  serve(child: ChildProcess): void {
    this.child = child
    this.witness = summonWitness()
  }

  private passOn(signal: Signal): void {
    this.received.set(signal, now())
    // Windows tells every process on the console, and kill() there is never gentle.
    if (IS_WINDOWS) return
    const { witness } = this
    this.witness = summonWitness()
    const fate = witness?.dismiss()
    this.queue = this.queue.then(async () => {
      if (!this.hasReachedChild(signal, (await fate) ?? 'spared')) this.child?.kill(signal)
    })
  }

  private hasReachedChild(signal: Signal, fate: Fate): boolean {
    // Of two signals that come together, the witness may have died of the one that we handle second.
    if (fate !== 'spared' && fate !== 'absent') this.sentToGroup.set(fate, now())
    const seenAt = this.sentToGroup.get(signal) ?? -Infinity
    this.sentToGroup.delete(signal)
    if (now() - seenAt < TESTIMONY_MS) return true
    return fate === 'absent' && isatty(0) && (signal === 'SIGINT' || signal === 'SIGQUIT')
  }
}

/** The signal that a witness died of, or that it got none, or that it was not there to get one. */
type Fate = Signal | 'spared' | 'absent'

interface Witness {
  dismiss(): Promise<Fate>
}

/** Node does not say whom a signal was for. So an idle `cat` stands by, and dies of the group's. */
function summonWitness(): Witness | undefined {
  if (IS_WINDOWS) return undefined
  const cat = spawn('/bin/sh', ['-c', 'ulimit -c 0; exec cat'], {
    stdio: ['pipe', 'ignore', 'ignore'],
  })
  let diedAt = Infinity
  cat.on('exit', () => (diedAt = now()))
  const fate = new Promise<Fate>((resolve) => {
    cat.on('error', () => resolve('absent'))
    cat.on('exit', (code, signal) => resolve(signal ?? (code === 0 ? 'spared' : 'absent')))
  })
  cat.unref()
  return {
    async dismiss() {
      const wasPresent = now() - diedAt < TESTIMONY_MS
      await sleep(SWEEP_MS)
      cat.stdin?.destroy()
      return wasPresent ? fate : 'absent'
    },
  }
}

/** Ends this process by the signal that ended the child. Failing that, gives a shell's code for it. */
export function dieBy(signal: Signal): number {
  if (!IS_WINDOWS && (!DUMPS_CORE.test(signal) || forbidCoreDump())) {
    // Taking the last listener away restores the default action, also where Node had changed it.
    if (signal !== 'SIGKILL') process.on(signal, () => {}).removeAllListeners(signal)
    process.kill(process.pid, signal)
  }
  return 128 + constants.signals[signal]
}

/** A core dump of ours would be of no use, and could overwrite the child's. */
function forbidCoreDump(): boolean {
  const script = `prlimit --pid ${process.pid} --core=0 || test "$(ulimit -c)" = 0`
  return spawnSync('/bin/sh', ['-c', script], { stdio: 'ignore' }).status === 0
}
