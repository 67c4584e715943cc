import { channel } from 'node:diagnostics_channel'

/** How the process is about to end, as far as is known, and whether the log says why. */
export interface EndingNotice {
  code?: number
  signal?: NodeJS.Signals
  explained: boolean
}

/** `lastword run` listens here. A channel reaches it from any copy of this package. */
export const ENDING_CHANNEL = 'lastword:ending'

export function publishNotice(notice: EndingNotice): void {
  channel(ENDING_CHANNEL).publish(notice)
}
