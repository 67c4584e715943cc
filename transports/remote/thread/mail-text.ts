import { clip, clipStart } from '../text'
import { type Story, tracebackOf } from './story'

const SUBJECT_LENGTH = 240
const TRACEBACK_LENGTH = 64 * 1024

export function subjectOf({ source, levelName, title, count }: Story): string {
  const head = `[${source}] ${levelName.toUpperCase()}${count > 1 ? ` (${count} times)` : ''}`
  // A mail client would decode an "encoded word" into any text at all, line breaks included.
  return clip(`${head}: ${title}`, SUBJECT_LENGTH).replaceAll('=?', '= ?')
}

export function textBody(story: Story): string {
  const { title, message, levelName, source, time, tally, exception, context, breadcrumbs } = story
  const list = (heading: string, lines: string[]): string[] =>
    lines.length > 0 ? [heading, ...lines.map((line) => `  ${line}`)] : []
  const paragraphs = [
    [title, ...(message ? [message] : []), `${levelName.toUpperCase()} in ${source} at ${time}`],
    tally,
    exception ? [clipStart(tracebackOf(exception), TRACEBACK_LENGTH)] : [],
    list(
      'Context',
      context.map(([name, value]) => `${name}: ${value}`),
    ),
    list('Breadcrumbs', breadcrumbs),
    [`Fingerprint ${story.fingerprint}`],
  ]
  return paragraphs
    .filter((lines) => lines.length > 0)
    .map((lines) => `${lines.join('\n')}\n`)
    .join('\n')
}
