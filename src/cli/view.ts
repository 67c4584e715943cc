import { wantsColors } from '../output/terminal'
import { type Command, parseFlags, print, printNotice } from './command'
import { Filter, FILTER_FLAGS } from './filter'
import { follow } from './input/follow'
import { type Reader, readLog } from './input/read'
import { type Source, sourcesOf } from './input/sources'
import { faultOf } from './records/fault'
import { LoggedRecord } from './records/record'
import { recordFormatter, textLine } from './records/format'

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
    const sources = sourcesOf(positionals)
    if (sources.every(({ size }) => size === undefined)) outlastInterrupt()

    if (values.follow) await followAll(sources, filter)
    else for (const source of sources) await readLog(source.name, source.open(), printer(filter))
    filter.report()
    return 0
  },
}

/** Prints what the files hold now one after another, and from then on whatever comes first. */
function followAll(sources: Source[], filter: Filter): Promise<unknown> {
  let turn: Promise<unknown> = Promise.resolve()
  const readings = sources.map((source) => {
    const previous = turn
    let onIdle!: () => void
    turn = new Promise<void>((resolve) => (onIdle = resolve))
    return previous.then(() => {
      if (source.path !== undefined) return follow(source.path, printer(filter), onIdle)
      onIdle()
      return readLog(source.name, source.open(), printer(filter))
    })
  })
  return Promise.all(readings)
}

/** Ctrl-C reaches the whole pipeline, and what the program logs as it stops is worth the wait. */
function outlastInterrupt(): void {
  process.once('SIGINT', () => {
    setTimeout(() => process.kill(process.pid, 'SIGINT'), INTERRUPT_GRACE_MS).unref()
  })
}

function printer(filter: Filter): Reader {
  const format = recordFormatter(wantsColors(1))
  let output = ''
  // Text has no time of its own, so it shares that of the record above it.
  let isRecent = true
  // A blank line is kept between two lines of text, where it is part of what they say.
  let gap: string | undefined

  function text(line: string): void {
    if (!isRecent || filter.fingerprint !== undefined) return
    if (line !== '') output += (gap ?? '') + textLine(line)
    if (line !== '') gap = ''
    else if (gap !== undefined) gap = '\n'
  }

  return {
    record(fields, json) {
      const record = new LoggedRecord(fields)
      gap = undefined
      isRecent = filter.isRecent(record)
      if (!isRecent || !filter.isSevereEnough(record)) return
      if (filter.fingerprint !== undefined && !filter.matches(faultOf(record)?.fingerprint)) return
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
