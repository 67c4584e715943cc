import { channel } from 'node:diagnostics_channel'
import { now } from '../output/clock'

/** How the process is about to end, and whether the log says why. */
export interface EndingNotice {
  code?: number
  signal?: NodeJS.Signals
  explained: boolean
}

/** `lastword run` listens here. A channel reaches it from any copy of this package. */
export const ENDING_CHANNEL = 'lastword:ending'

export function announceEnding(notice: EndingNotice): void {
  channel(ENDING_CHANNEL).publish(notice)
}

let explainedUntil: number | undefined

/** After a crash, a listener or a hook may end the process. If one does so soon, the crash says why. */
export function explainExitWithin(ms: number): void {
  if (explainedUntil === undefined) {
    process.on('exit', (code) => {
      if (now() < (explainedUntil ?? 0)) announceEnding({ code, explained: true })
    })
  }
  explainedUntil = now() + ms
}
