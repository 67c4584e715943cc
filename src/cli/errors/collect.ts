import { setFlagsFromString } from 'node:v8'
import { now } from '../../output/clock'
import { truncateText } from '../../traceback/render/message-text'
import { valueText } from '../../traceback/render/row-text'
import { printNotice } from '../command'
import type { Filter } from '../filter'
import { type Reader, readLog } from '../input/read'
import type { Source } from '../input/sources'
import { errorOf } from '../records/error-record'
import { LoggedRecord } from '../records/record'
import { formatSize, pluralize } from '../text'
import { Groups, type Report } from './groups'

const MAX_EXAMPLE_LENGTH = 60

/** Reads the logs into groups, and says on stderr what had to be left out. */
export async function collect(
  sources: Source[],
  filter: Filter,
  keepsSamples: boolean,
): Promise<Report> {
  // Without this flag, V8 lets the heap grow to four times what is in use.
  setFlagsFromString('--optimize-for-size')
  const groups = new Groups()
  const progress = new Progress(sources)
  let records = 0
  let skipped = 0
  let unreadableTime: unknown

  const reader: Reader = {
    record(fields, json) {
      records++
      const record = new LoggedRecord(fields)
      const error = filter.matchesLevel(record) ? errorOf(record) : undefined
      if (!error || !filter.matchesFingerprint(error.fingerprint) || !filter.matchesSince(record))
        return
      const { level, time, timeKey } = record
      if (time === undefined && timeKey !== undefined) unreadableTime ??= record.fields[timeKey]
      groups.add(error, level, time, keepsSamples ? json : undefined)
    },
    text(line) {
      if (line !== '') skipped++
    },
    notice: (text) => progress.notice(text),
    pause: () => progress.draw(groups.total),
  }
  try {
    for (const source of sources) {
      await readLog(source.name, progress.countBytes(source.open()), reader)
    }
  } finally {
    progress.clear()
  }

  const report = groups.report()
  if (skipped > 0) {
    const hint = records === 0 ? '; a log has one JSON object on each line' : ''
    printNotice(`skipped ${pluralize(skipped, 'line')} with no record${hint}`)
  }
  if (unreadableTime !== undefined) {
    const example = truncateText(valueText(unreadableTime), MAX_EXAMPLE_LENGTH)
    printNotice(
      `counted errors without a time, as ${example} is not ISO text, seconds or milliseconds`,
    )
  }
  filter.printNotices()
  if (report.dropped > 0) {
    const dropped = pluralize(report.dropped, 'error')
    printNotice(`too many kinds to hold: left ${dropped} of the rarest out of the groups' counts`)
  }
  return report
}

/** The time between redraws, and before the first draw, so that a small log shows no progress. */
const REDRAW_MS = 100

const CLEAR_LINE = '\r\x1b[K'

/** One line on a terminal that says how far the reading has come. Elsewhere it shows nothing. */
class Progress {
  readonly #isEnabled = process.stderr.isTTY && process.env.TERM !== 'dumb'
  /** NaN when there is a pipe among the sources. */
  readonly #totalBytes: number
  #bytes = 0
  #drawnAt = now()
  #isShown = false

  constructor(sources: Source[]) {
    this.#totalBytes = sources.reduce((sum, { size = NaN }) => sum + size, 0)
  }

  /** Counts the bytes as they are stored, before any unpacking. */
  async *countBytes(bytes: AsyncIterable<Buffer>): AsyncIterable<Buffer> {
    for await (const chunk of bytes) {
      this.#bytes += chunk.length
      yield chunk
    }
  }

  draw(errors: number): void {
    if (!this.#isEnabled || now() - this.#drawnAt < REDRAW_MS) return
    const percent = Math.min(Math.floor((100 * this.#bytes) / this.#totalBytes), 100)
    const amount = Number.isNaN(percent)
      ? formatSize(this.#bytes)
      : `${percent}% of ${formatSize(this.#totalBytes)}`
    process.stderr.write(`${CLEAR_LINE}Read ${amount}, ${pluralize(errors, 'error')}`)
    this.#drawnAt = now()
    this.#isShown = true
  }

  notice(text: string): void {
    this.clear()
    printNotice(text)
  }

  clear(): void {
    if (this.#isShown) process.stderr.write(CLEAR_LINE)
    this.#isShown = false
  }
}
