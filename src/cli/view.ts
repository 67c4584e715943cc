import { wantsColors } from '../output/terminal'
import { type Command, parseFlags, print, printNotice } from './command'
import { Filter, FILTER_FLAGS } from './filter'
import { follow } from './input/follow'
import { type Reader, readLog } from './input/read'
import { resolveSources, type Source } from './input/sources'
import { errorOf } from './records/error-record'
import { formatTextLine, recordFormatter } from './records/format'
import { LoggedRecord } from './records/record'

/** How long the program at the other end of a pipe is given for its last records after Ctrl-C. */
const INTERRUPT_GRACE_MS = 5000

export const view: Command = {
  summary: 'Print a JSON log for people to read, with tracebacks',
  help: `Usage: lastword view [OPTION...] [FILE...]

Prints JSON logs from lastword, pino or winston for people to read. Other lines
pass through. With no FILE, or with -, it reads stdin. Files may be gzipped.

Options:
  -f, --follow          Go on printing what is added, also after a rotation
  -l, --level LEVEL     Only this level and above: debug, info, warn, error, ...
  -s, --since WHEN      Only from then on: 15m, 2h, 7d, or 2026-03-01T09:30
      --fingerprint ID  Only this error; the start of its fingerprint is enough
  -h, --help            Show this

Examples:
  node server.js | lastword view
  lastword view --follow --level warn app.log
  lastword view --since 2h app.1.log.gz app.log
  lastword view --fingerprint 9f2c app.log
  docker compose logs --follow | lastword view
  FORCE_COLOR=1 lastword view app.log | less -R`,

  async main(args) {
    const { values, positionals } = parseFlags(args, {
      follow: { type: 'boolean', short: 'f' },
      ...FILTER_FLAGS,
    })
    const filter = new Filter(values)
    const sources = resolveSources(positionals)
    if (sources.every(({ size }) => size === undefined)) delayInterrupt()

    if (values.follow) await followAll(sources, filter)
    else
      for (const source of sources) await readLog(source.name, source.open(), createPrinter(filter))
    filter.printNotices()
    return 0
  },
}

/** Prints the present contents of the files in order, and then new lines as they arrive. */
function followAll(sources: Source[], filter: Filter): Promise<unknown> {
  let caughtUp: Promise<unknown> = Promise.resolve()
  const readings = sources.map((source) => {
    const previous = caughtUp
    let onIdle!: () => void
    caughtUp = new Promise<void>((resolve) => (onIdle = resolve))
    return previous.then(() => {
      if (source.path !== undefined) return follow(source.path, createPrinter(filter), onIdle)
      onIdle()
      return readLog(source.name, source.open(), createPrinter(filter))
    })
  })
  return Promise.all(readings)
}

/** Ctrl-C reaches the whole pipeline. This waits for what the program logs while it stops. */
function delayInterrupt(): void {
  process.once('SIGINT', () => {
    setTimeout(() => process.kill(process.pid, 'SIGINT'), INTERRUPT_GRACE_MS).unref()
  })
}

function createPrinter(filter: Filter): Reader {
  const format = recordFormatter(wantsColors(1))
  let output = ''
  // A line of text has no time, so `--since` treats it like the record above it.
  let isRecent = true
  // A blank line is kept only between two lines of text. `gap` is undefined after a record.
  let gap: string | undefined

  function text(line: string): void {
    if (!isRecent || filter.fingerprint !== undefined) return
    if (line !== '') output += (gap ?? '') + formatTextLine(line)
    if (line !== '') gap = ''
    else if (gap !== undefined) gap = '\n'
  }

  return {
    record(fields, json) {
      const record = new LoggedRecord(fields)
      gap = undefined
      isRecent = filter.matchesSince(record)
      if (!isRecent || !filter.matchesLevel(record)) return
      if (
        filter.fingerprint !== undefined &&
        !filter.matchesFingerprint(errorOf(record)?.fingerprint)
      )
        return
      output += format(record, json)
    },
    text,
    aside: text,
    notice: printNotice,
    async pause() {
      const ready = output
      output = ''
      if (ready !== '') await print(ready)
    },
  }
}
