// What other tools add to a program's lines: wrappers, which hold a line or a part of one, and
// prefixes, which go before it.
import type { Fields } from '../../record/types'
import { parseObject } from './json'

/** What a program wrote, taken out of the wrapper that a container runtime or journald put it in. */
export interface Fragment {
  bytes: Buffer
  /** Which stream this belongs to, since the fragments of stdout and stderr may alternate. */
  stream: string
  /** The wrapper cut a long line here, and the rest follows. */
  isPartial: boolean
}

const CRI = /^\d{4}-\d\d-\d\dT[\d:.]+(?:Z|[+-][\d:]+) (stdout|stderr) ([PF])(?: |$)/

/** Unwraps a line of the files that Kubernetes keeps under /var/log/pods. */
export function unwrapCri(text: string, bytes: Buffer): Fragment | undefined {
  const [prefix, stream = '', tag] = CRI.exec(text) ?? []
  if (prefix === undefined) return undefined
  const isPartial = tag === 'P'
  // The cut may fall inside a character, so the pieces are joined as bytes.
  const end = isPartial && text.endsWith('\r') ? -1 : undefined
  return { bytes: bytes.subarray(prefix.length, end), stream, isPartial }
}

/** Unwraps an entry of Docker's json-file driver or of `journalctl -o json`. */
export function unwrapJson(fields: Fields): Fragment | undefined {
  return fields.level === undefined ? (unwrapDocker(fields) ?? unwrapJournal(fields)) : undefined
}

function unwrapDocker({ log, stream }: Fields): Fragment | undefined {
  if (typeof log !== 'string' || typeof stream !== 'string') return undefined
  const isEnded = log.endsWith('\n')
  // Some shippers keep Docker's shape and drop the line break.
  const isPartial = !isEnded && parseObject(log) === undefined
  return { bytes: Buffer.from(isEnded ? log.slice(0, -1) : log), stream, isPartial }
}

/** In `journalctl -o json`, a message that is not plain text is a list of bytes. */
function unwrapJournal(fields: Fields): Fragment | undefined {
  const { MESSAGE: message, _PID: pid } = fields
  let bytes: Buffer
  if (typeof message === 'string') bytes = Buffer.from(message)
  else if (Array.isArray(message) && message.every(Number.isInteger)) bytes = Buffer.from(message)
  else return undefined
  const isPartial = fields._LINE_BREAK === 'line-max' || fields.CONTAINER_PARTIAL_MESSAGE === 'true'
  return { bytes, stream: typeof pid === 'string' ? pid : '', isPartial }
}

const MAX_PREFIX_LENGTH = 512

const CLOCK = String.raw`\d\d:\d\d:\d\d(?:[.,]\d+)?`
const ISO_TIME = String.raw`\d{4}-\d\d-\d\d[T ]${CLOCK}(?:Z| ?[+-]\d\d:?\d\d)?`

/** journalctl's short, short-iso, short-full, short-unix and short-monotonic. */
const JOURNAL_TIME = [
  String.raw`\S{3,5} +\d\d? ${CLOCK}`,
  ISO_TIME,
  String.raw`\w{3} ${ISO_TIME} \S+`,
  String.raw`\d+\.\d+`,
  String.raw`\[ *\d+\.\d+\]`,
].join('|')

const PREFIX = new RegExp(
  [
    // journalctl and syslog: "Dec 21 12:00:00 web-1 node[7]:"
    String.raw`(?:${JOURNAL_TIME}) (?:[\w.-]+ )?[\w.@/:-]+(?:\[[\w.]+\])?:(?= |$)`,
    // kubectl, docker and pm2 with timestamps, and a container runtime's own files
    String.raw`${ISO_TIME}(?::| std(?:out|err) F)?`,
    // docker compose and pm2: "web-1  |", "0|web  |"
    String.raw`[\w.@-]+ *\|`,
    // kubectl --prefix and concurrently: "[pod/web-1/app]"
    String.raw`\[[\w./:@-]+\]`,
  ]
    .map((prefix) => `${prefix}\\s*`)
    .join('|'),
  'y',
)

/** Whether `text` holds nothing but what tools put before each line, one after another. */
export function isPrefix(text: string): boolean {
  if (text.length > MAX_PREFIX_LENGTH) return false
  PREFIX.lastIndex = text.length - text.trimStart().length
  while (PREFIX.lastIndex < text.length) if (!PREFIX.test(text)) return false
  return true
}
