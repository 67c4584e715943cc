import { setTimeout as sleep } from 'node:timers/promises'
import { now } from '../../src/output/clock'

const POLL_MS = 2
/** One step of a transport's work may follow another with nothing open in between. */
const QUIET_POLLS = 3

/**
 * pino's contract has no way to ask whether a record has been delivered, and many transports start
 * a request or a write without awaiting it. The transport is alone in this thread, though, so
 * what the thread has open beyond the usual is its unfinished work.
 */
export class Activity {
  /** The timers and sockets that it keeps for good. */
  private usual = census().handles

  /** Waits for file operations to end, and up to `patienceMs` for timers and sockets. */
  async settle(patienceMs: number): Promise<void> {
    const giveUpAt = now() + patienceMs
    for (let quiet = 0; quiet < QUIET_POLLS;) {
      await sleep(POLL_MS, undefined, { ref: false })
      const { handles, requests } = census()
      if (handles < this.usual || now() >= giveUpAt) this.usual = handles
      quiet = requests === 0 && handles === this.usual ? quiet + 1 : 0
    }
  }
}

function census(): { handles: number; requests: number } {
  const resources = process.getActiveResourcesInfo().filter((name) => name !== 'MessagePort')
  const requests = resources.filter((name) => /Req|(Connect|Write|Send)Wrap/.test(name)).length
  return { handles: resources.length - requests, requests }
}
