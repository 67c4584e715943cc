const AMOUNT = /^(\d+(?:\.\d+)?|\.\d+)\s*([a-z]*)$/

const DAY_MS = 24 * 60 * 60 * 1000

type Units = readonly (readonly [spelling: RegExp, factor: number])[]

/** Powers of 1024 however they are spelled, as in pino-roll and logrotate. */
const SIZES: Units = [
  [/^(b|bytes?)?$/, 1],
  [/^(k|ki?b|kilobytes?)$/, 1024],
  [/^(m|mi?b|megabytes?)$/, 1024 ** 2],
  [/^(g|gi?b|gigabytes?)$/, 1024 ** 3],
  [/^(t|ti?b|terabytes?)$/, 1024 ** 4],
]

/** No bare "m": to take months for minutes would delete the logs. Months and years err long. */
const AGES: Units = [
  [/^(s|secs?|seconds?)$/, 1000],
  [/^(mins?|minutes?)$/, 60 * 1000],
  [/^(h|hrs?|hours?)$/, 60 * 60 * 1000],
  [/^(d|days?)$/, DAY_MS],
  [/^(w|wks?|weeks?)$/, 7 * DAY_MS],
  [/^(mos?|months?)$/, 31 * DAY_MS],
  [/^(y|yrs?|years?)$/, 366 * DAY_MS],
]

const COUNTS: Units = [[/^(files?)?$/, 1]]

/** Bytes, from a number of them or from text such as '10MB'. */
export function parseSize(value: unknown): number | undefined {
  const bytes = measure(value, SIZES)
  return bytes === undefined ? undefined : Math.floor(bytes)
}

/** Milliseconds, from text such as '30d'. */
export const parseAge = (value: unknown): number | undefined => measure(value, AGES)

/** A number of files, from a number or from text such as '7' or '7 files'. */
export function parseCount(value: unknown): number | undefined {
  const count = measure(value, COUNTS)
  return Number.isInteger(count) ? count : undefined
}

function measure(value: unknown, units: Units): number | undefined {
  if (typeof value !== 'string' && typeof value !== 'number') return undefined
  const [, digits, unit = ''] = AMOUNT.exec(String(value).trim().toLowerCase()) ?? []
  const factor = units.find(([spelling]) => spelling.test(unit))?.[1]
  const amount = Number(digits) * (factor ?? NaN)
  return amount >= 1 && amount <= Number.MAX_SAFE_INTEGER ? amount : undefined
}
