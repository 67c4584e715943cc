import { channel, subscribe, unsubscribe } from 'node:diagnostics_channel'

const WATCHES_CHANNEL = 'lastword:memory-watches'

interface Announcement {
  watch: object
  isRunning: boolean
}

/**
 * A process can have two versions of this package, as under a global `lastword run`. There is one
 * profiler and should be one record, so a watch rests while a newer one, the program's own, exists.
 */
export class NewerWatches {
  private readonly newer = new Set<object>()

  constructor(private readonly onNewer: () => void) {
    this.announce(true)
    subscribe(WATCHES_CHANNEL, this.onAnnouncement)
  }

  get exist(): boolean {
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
    this.onNewer()
  }
}
