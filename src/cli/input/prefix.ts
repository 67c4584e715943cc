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
