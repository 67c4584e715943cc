import { say } from '../command'
import type { Filter } from '../filter'
import { type Reader, readLog } from '../input/read'
import type { Source } from '../input/sources'
import { faultOf } from '../records/fault'
import { LoggedRecord } from '../records/record'
import { counted } from '../words'
import { Groups, type Report } from './groups'
import { Progress } from './progress'

/** Reads the logs into groups, and says on stderr what had to be left out. */
export async function collect(
  sources: Source[],
  filter: Filter,
  keepsSamples: boolean,
): Promise<Report> {
  const groups = new Groups()
  const progress = new Progress(sources)
  let records = 0
  let skipped = 0

  const reader: Reader = {
    record(fields, json) {
      records++
      const record = new LoggedRecord(fields)
      const fault = filter.isSevereEnough(record) ? faultOf(record) : undefined
      if (!fault || !filter.matches(fault.fingerprint) || !filter.isRecent(record)) return
      groups.add(fault, record, keepsSamples ? json : undefined)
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
  filter.report()
  if (report.dropped > 0) {
    const dropped = counted(report.dropped, 'error')
    say(`too many kinds to hold: left ${dropped} of the rarest out of the groups' counts`)
  }
  return report
}
