// Text that is built to make a search for secrets go back over what it has read.
import { createLogger } from 'lastword'

/** Each is repeated. A pair is a start, and what is repeated after it. */
const UNITS = [
  'token=abc ',
  'token=${',
  'token:',
  'password: "',
  'token={',
  'token=\\"',
  'cookie: a ',
  '\n 1 | password: a',
  ['password: |', '\n a'],
  ['password: |', '\n'],
  ['Command failed: ', '--password a '],
  [' header value', 'Headers.set: "'],
  '<token>',
  '--password ',
  'a://',
  '://a:',
  '://a:b@',
  '@',
  '?code=',
  '?key=1&',
  'bearer ',
  'Basic ',
  'eyJ',
  'eyJaaaa.',
  'sk-',
  '-----BEGIN PRIVATE KEY-----',
  'mysql ',
  ' -u a',
  ' -u "',
  'echo a |',
  '"--token"',
  ['--password-stdin ', 'echo a |'],
  'select ',
  'update a ',
  'Key (',
  'Failing row contains (',
  '\nparams: ',
  '[cut: 1 more items]',
  ['Bearer auth', 'a'],
  ['Bearer', ' '],
  ['Basic ', 'a'],
  ['://', 'a'],
  ['eyJ', 'a'],
  ['token', '-'],
  ['token="', '\\'],
  ['token=', '$'],
  ['cookie: ', 'a'],
  ["insert into a values ('", "''"],
  ['insert into a values ', "('a',"],
  ['password=aaaaaaa ', 'a'],
  [`password=${'a'.repeat(63)}b `, 'a'],
]

export const HOSTILE_TEXTS = Object.fromEntries(
  UNITS.map((unit) => {
    const [start, repeated] = Array.isArray(unit) ? unit : ['', unit]
    const make = (length) => start + repeated.repeat(length / repeated.length)
    return [JSON.stringify(unit).slice(0, 40), make]
  }),
)

HOSTILE_TEXTS['a new secret each time'] = (length) =>
  Array.from({ length: length / 20 }, (_, index) => `token=s${1e11 + index} `).join('')

/** Ends each text. That it is masked shows that the search got to the end. */
export const LAST_SECRET = '\n"\'} https://ada:hunter2@example.com'

/** Logs `text` as a field of the application's error and of a plain record. Returns the lines. */
export function logWithoutLimits(text) {
  const lines = []
  const most = 64 * 1024 * 1024
  const log = createLogger({
    level: 'info',
    limits: { stringLength: most, recordBytes: most, queueBytes: 2 * most },
    transports: [{ write: (line) => lines.push(line) }],
  })
  log.error(Object.assign(new Error('hostile'), { text }))
  // A message may take only a quarter of the record, which its masks could outgrow.
  log.info({ text })
  return lines
}
