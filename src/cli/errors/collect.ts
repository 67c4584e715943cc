import { setFlagsFromString } from 'node:v8'
import { valueText } from '../../traceback/render/row-text'
import { say } from '../command'
import type { Filter } from '../filter'
import { type Reader, readLog } from '../input/read'
import type { Source } from '../input/sources'
import { faultOf } from '../records/fault'
import { LoggedRecord } from '../records/record'
import { counted, shortened } from '../words'
import { Groups, type Report } from './groups'
import { Progress } from './progress'

const MAX_EXAMPLE_LENGTH = 60

/** Reads the logs into groups, and says on stderr what had to be left out. */
export async function collect(
  sources: Source[],
  filter: Filter,
  keepsSamples: boolean,
): Promise<Report> {
  // Left to itself, V8 lets the heap grow to four times what is in use.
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
      const fault = filter.isSevereEnough(record) ? faultOf(record) : undefined
      if (!fault || !filter.matches(fault.fingerprint) || !filter.isRecent(record)) return
      const { level, time, timeKey } = record
      if (time === undefined && timeKey !== undefined) unreadableTime ??= record.fields[timeKey]
      groups.add(fault, level, time, keepsSamples ? json : undefined)
    },
    text(line) {
      if (line !== '') skipped++
    },
    notice: (text) => progress.say(text),
    pause: () => progress.draw(groups.total),
  }
  try {
    for (const source of sources) {
      await readLog(source.name, progress.counting(source.open()), reader)
    }
  } finally {
    progress.clear()
  }

  const report = groups.report()
  if (skipped > 0) {
    const hint = records === 0 ? '; a log has one JSON object on each line' : ''
    say(`skipped ${counted(skipped, 'line')} with no record${hint}`)
  }
  if (unreadableTime !== undefined) {
    const example = shortened(valueText(unreadableTime), MAX_EXAMPLE_LENGTH)
    say(`counted errors without a time, as ${example} is not ISO text, seconds or milliseconds`)
  }
  filter.report()
  if (report.dropped > 0) {
    const dropped = counted(report.dropped, 'error')
    say(`too many kinds to hold: left ${dropped} of the rarest out of the groups' counts`)
  }
  return report
}
