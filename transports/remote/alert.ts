import { renderTraceback } from '../../src/traceback/render/text'
import { type Entry, fingerprintOf, titleOf } from './entry'
import type { Mention, Parcel } from './protocol'

/** What a webhook posts in the `json` format, and what a format function is given. */
export interface AlertData {
  /** The same in every attempt to deliver it. */
  id: string
  /** The error's type and message, or else the record's message, on one line. */
  title: string
  level: string
  service?: string
  host: string
  /** ISO 8601. */
  time: string
  fingerprint: string
  /** How many records it stands for. */
  count: number
  /** Set where the rate limit has put other errors into `count`: the ten most frequent of them. */
  others?: Mention[]
  traceback?: string
  /** The latest of the records, as the log has it. */
  record: Record<string, unknown>
}

export function alertData({ id = '', count, others }: Parcel, entry: Entry): AlertData {
  return {
    id,
    title: titleOf(entry),
    level: entry.levelName,
    service: entry.service,
    host: entry.host,
    time: new Date(entry.time).toISOString(),
    fingerprint: fingerprintOf(entry),
    count,
    others,
    traceback: entry.exception && renderTraceback(entry.exception),
    record: entry.record,
  }
}
