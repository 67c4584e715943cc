/** Year, month, day, hour, minute and second, as far as a file's name tells them. */
export type DateParts = (number | undefined)[]

export interface DateField {
  /** Its index in DateParts. */
  index: number
  /** A regular expression for what it looks like in a name. */
  source: string
  format(date: Date): string
  parse(text: string): number
}

const MONTHS = [
  ...['January', 'February', 'March', 'April', 'May', 'June', 'July'],
  ...['August', 'September', 'October', 'November', 'December'],
]

function numeric(
  index: number,
  source: string,
  width: number,
  of: (date: Date) => number,
): DateField {
  const format = (date: Date): string => String(of(date)).padStart(width, '0')
  return { index, source, format, parse: Number }
}

function monthName(length?: number): DateField {
  const names = MONTHS.map((name) => name.slice(0, length))
  return {
    index: 1,
    source: names.join('|'),
    format: (date) => names[date.getMonth()] ?? '',
    parse: (text) => names.indexOf(text) + 1,
  }
}

const year = numeric(0, '(?:19|2\\d)\\d\\d', 4, (date) => date.getFullYear())
const shortYear = numeric(0, '\\d\\d', 2, (date) => date.getFullYear() % 100)
const day = numeric(2, '0[1-9]|[12]\\d|3[01]', 2, (date) => date.getDate())
const shortDay = numeric(2, '[12]\\d|3[01]|[1-9]', 1, (date) => date.getDate())

/** Unicode's letters, and the capitals that Moment and winston use for years and days. */
const DATE_FIELDS = new Map<string, DateField>([
  ['yyyy', year],
  ['YYYY', year],
  ['yy', shortYear],
  ['YY', shortYear],
  ['MMMM', monthName()],
  ['MMM', monthName(3)],
  ['MM', numeric(1, '0[1-9]|1[0-2]', 2, (date) => date.getMonth() + 1)],
  ['M', numeric(1, '1[0-2]|[1-9]', 1, (date) => date.getMonth() + 1)],
  ['dd', day],
  ['DD', day],
  ['d', shortDay],
  ['D', shortDay],
  ['HH', numeric(3, '[01]\\d|2[0-3]', 2, (date) => date.getHours())],
  ['H', numeric(3, '1\\d|2[0-3]|\\d', 1, (date) => date.getHours())],
  ['mm', numeric(4, '[0-5]\\d', 2, (date) => date.getMinutes())],
  ['ss', numeric(5, '[0-5]\\d', 2, (date) => date.getSeconds())],
])

/** Splits a format into fields and plain text. Undefined means that it has an unknown letter. */
export function parseDateFormat(format: string): (DateField | string)[] | undefined {
  const pieces: (DateField | string)[] = []
  for (const [token, quoted, letter] of format.matchAll(/'([^']*)'|(?!T)([a-zA-Z])\2*|./gs)) {
    const piece = letter === undefined ? (quoted ?? token) : DATE_FIELDS.get(token)
    if (piece === undefined) return undefined
    pieces.push(piece)
  }
  return pieces.some((piece) => typeof piece !== 'string') ? pieces : undefined
}

/** A number that sorts by date, if the parts run from the year down without a gap. */
export function dateRank(parts: DateParts): number | undefined {
  const known = Array.from(parts)
  if (known.includes(undefined)) return undefined
  return known.reduce<number>((rank, part = 0) => rank * 100 + part, 0)
}
