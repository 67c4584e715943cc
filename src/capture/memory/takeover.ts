import { channel, subscribe, unsubscribe } from 'node:diagnostics_channel'

const WATCHES_CHANNEL = 'lastword:memory-watches'

interface Announcement {
  watch: object
  isRunning: boolean
}

/**
 * A process can have two copies of this package, as when `lastword run` starts a bundle. There is one
 * profiler and should be one record, so only the newest watch works. That is the program's own.
 */
export class Takeover {
  private readonly newer = new Set<object>()

  constructor(private readonly onTakenOver: () => void) {
    this.announce(true)
    subscribe(WATCHES_CHANNEL, this.onAnnouncement)
  }

  get isTakenOver(): boolean {
    return this.newer.size > 0
  }

  stop(): void {
    unsubscribe(WATCHES_CHANNEL, this.onAnnouncement)
    this.announce(false)
  }

  private announce(isRunning: boolean): void {
    channel(WATCHES_CHANNEL).publish({ watch: this, isRunning } satisfies Announcement)
  }

  private readonly onAnnouncement = (message: unknown): void => {
    const { watch, isRunning } = message as Announcement
    if (!isRunning) return void this.newer.delete(watch)
    this.newer.add(watch)
    this.onTakenOver()
  }
}
