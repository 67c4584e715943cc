import { wantsColors } from '../../output/terminal'
import { type Command, parseFlags, print, printAll, printNotice, UsageError } from '../command'
import { Filter, FILTER_FLAGS } from '../filter'
import { resolveSources } from '../input/sources'
import { collect } from './collect'
import type { Group, Report } from './groups'
import { jsonParts } from './json'
import { checkPageFile, writePageFile } from './page-file'
import { headline, textParts } from './text'

/** How many groups are shown unless --limit says. A pipe or a file gets them all. */
const TERMINAL_LIMIT = 20
const PAGE_LIMIT = 200

export const errors: Command = {
  summary: "Group a log's errors, the most frequent first",
  help: `Usage: lastword errors [OPTION...] [FILE...]

Groups the errors in JSON logs from lastword, pino or winston by fingerprint.
A record counts if it carries an error, or if its level is error or above.
With no FILE, or with -, it reads stdin. Files may be gzipped.

Options:
  -t, --traceback       Show each group's latest record with its traceback
      --fingerprint ID  Only this error, with its traceback; its start is enough
  -l, --level LEVEL     Only this level and above; error leaves out warnings
  -s, --since WHEN      Only from then on: 15m, 2h, 7d, or 2026-03-01T09:30
  -n, --limit COUNT     At most this many groups, or 0 for all
                        (default: ${TERMINAL_LIMIT} on a terminal, ${PAGE_LIMIT} on a page, else all)
      --json            Print the groups as a JSON array
      --html OUT        Write one self-contained page to OUT, or with - to stdout
  -h, --help            Show this

Examples:
  lastword errors app.log app.*.log.gz
  lastword errors --fingerprint 9f2c app.log
  lastword errors --since 24h --html errors.html app.log
  kubectl logs deploy/web | lastword errors --json | jq '.[0].count'`,

  async main(args) {
    const { values, positionals } = parseFlags(args, {
      traceback: { type: 'boolean', short: 't' },
      ...FILTER_FLAGS,
      limit: { type: 'string', short: 'n' },
      json: { type: 'boolean' },
      html: { type: 'string' },
    })
    const { json, html } = values
    if (json && html === '-') throw new UsageError('--json and --html - cannot share stdout')
    // A time without a zone is otherwise local, and the result would depend on the machine.
    if (json) process.env.TZ = 'UTC'
    const limit = parseLimit(values.limit)
    const filter = new Filter(values)
    if (html !== undefined && html !== '-') checkPageFile(html)
    const tracebacks = values.traceback === true || filter.fingerprint !== undefined

    const report = await collect(
      resolveSources(positionals),
      filter,
      tracebacks || html !== undefined,
    )
    const shown = (defaultLimit: number): Group[] => report.groups.slice(0, limit ?? defaultLimit)
    if (html !== undefined) await writePage(html, report, shown(PAGE_LIMIT))
    if (json) {
      await printAll(jsonParts(report, shown(Infinity), tracebacks))
    } else if (html === undefined) {
      const { isTTY, columns } = process.stdout
      const layout = { colors: wantsColors(1), columns: columns || Infinity, tracebacks }
      await printAll(textParts(report, shown(isTTY ? TERMINAL_LIMIT : Infinity), layout))
    }
    return 0
  },
}

function parseLimit(text: string | undefined): number | undefined {
  if (text === undefined) return undefined
  if (!/^\d+$/.test(text)) throw new UsageError(`--limit takes a whole number, not ${text}`)
  return Number(text) || Infinity
}

async function writePage(file: string, report: Report, groups: Group[]): Promise<void> {
  const { reportPage } = require('./page') as typeof import('./page')
  const page = reportPage(report, groups)
  if (file === '-') return print(page)
  writePageFile(file, page)
  printNotice(`wrote ${file}: ${headline(report).toLowerCase()}`)
}
