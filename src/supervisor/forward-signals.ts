import { type ChildProcess, spawn, spawnSync } from 'node:child_process'
import { constants } from 'node:os'
import { setTimeout as sleep } from 'node:timers/promises'
import { isatty } from 'node:tty'
import { now } from '../output/clock'

type Signal = NodeJS.Signals

const IS_WINDOWS = process.platform === 'win32'

const FORWARDED: Signal[] = IS_WINDOWS
  ? ['SIGINT', 'SIGBREAK', 'SIGHUP']
  : ['SIGINT', 'SIGTERM', 'SIGHUP', 'SIGQUIT', 'SIGUSR1', 'SIGUSR2', 'SIGALRM']

const DUMPS_CORE = /^SIG(?:QUIT|ILL|TRAP|ABRT|IOT|BUS|FPE|SEGV|XCPU|XFSZ|SYS)$/

/** systemd signals the processes of a service one after another. This is how long that may take. */
const GROUP_DELIVERY_MS = 20
/** A probe that died longer ago than this died of another signal than the one at hand. */
const PROBE_MAX_AGE_MS = 1000

/**
 * Passes signals on to the child, each once. One that was sent to the whole process group, as
 * Ctrl-C is, has reached it already, and many programs stop at once if they get it twice. A probe
 * process in the same group shows which kind a signal was.
 */
export class SignalForwarder {
  /** When each signal last came. */
  readonly received = new Map<Signal, number>()
  /** When each signal killed a probe. An entry goes when the supervisor handles that signal. */
  private readonly sentToGroup = new Map<Signal, number>()
  /** Keeps the signals in their order. */
  private queue = Promise.resolve()
  private probe: SignalProbe | undefined
  private child: ChildProcess | undefined

  constructor() {
    for (const signal of FORWARDED) process.on(signal, () => this.forward(signal))
  }

  forwardTo(child: ChildProcess): void {
    this.child = child
    this.probe = spawnSignalProbe()
  }

  private forward(signal: Signal): void {
    this.received.set(signal, now())
    // Windows tells every process on the console, and kill() there is never gentle.
    if (IS_WINDOWS) return
    const { probe } = this
    this.probe = spawnSignalProbe()
    const result = probe?.stop()
    this.queue = this.queue.then(async () => {
      if (!this.hasReachedChild(signal, (await result) ?? 'survived')) this.child?.kill(signal)
    })
  }

  private hasReachedChild(signal: Signal, result: ProbeResult): boolean {
    // Of two signals that come together, the probe may have died of the one that is handled second.
    if (result !== 'survived' && result !== 'unavailable') this.sentToGroup.set(result, now())
    const seenAt = this.sentToGroup.get(signal) ?? -Infinity
    this.sentToGroup.delete(signal)
    if (now() - seenAt < PROBE_MAX_AGE_MS) return true
    // Without a probe, the signals that a terminal's keys send are taken to be the whole group's.
    return result === 'unavailable' && isatty(0) && (signal === 'SIGINT' || signal === 'SIGQUIT')
  }
}

/** The signal that a probe died of, or that it got none, or that it was not running. */
type ProbeResult = Signal | 'survived' | 'unavailable'

interface SignalProbe {
  stop(): Promise<ProbeResult>
}

/** Node does not say whom a signal was sent to. An idle `cat` dies only of one sent to the group. */
function spawnSignalProbe(): SignalProbe | undefined {
  if (IS_WINDOWS) return undefined
  const cat = spawn('/bin/sh', ['-c', 'ulimit -c 0; exec cat'], {
    stdio: ['pipe', 'ignore', 'ignore'],
  })
  let diedAt = Infinity
  cat.on('exit', () => (diedAt = now()))
  const result = new Promise<ProbeResult>((resolve) => {
    cat.on('error', () => resolve('unavailable'))
    cat.on('exit', (code, signal) => resolve(signal ?? (code === 0 ? 'survived' : 'unavailable')))
  })
  cat.unref()
  return {
    async stop() {
      const wasAlive = now() - diedAt < PROBE_MAX_AGE_MS
      await sleep(GROUP_DELIVERY_MS)
      cat.stdin?.destroy()
      return wasAlive ? result : 'unavailable'
    },
  }
}

/** Ends this process by the signal that ended the child. Failing that, gives a shell's code for it. */
export function repeatChildSignal(signal: Signal): number {
  if (!IS_WINDOWS && (!DUMPS_CORE.test(signal) || forbidCoreDump())) {
    // Taking the last listener away restores the default action, also where Node had changed it.
    if (signal !== 'SIGKILL') process.on(signal, () => {}).removeAllListeners(signal)
    process.kill(process.pid, signal)
  }
  return 128 + constants.signals[signal]
}

/** A core dump of the supervisor would be of no use, and could overwrite the child's. */
function forbidCoreDump(): boolean {
  const script = `prlimit --pid ${process.pid} --core=0 || test "$(ulimit -c)" = 0`
  return spawnSync('/bin/sh', ['-c', script], { stdio: 'ignore' }).status === 0
}
