// Secrets on a command line that no name marks as secret: `curl -u app:secret`, `mysql -psecret`.
import { valueInShell } from './secret-value'
import { replaceSpans, type Scan, type Span } from './scan'

/** Text without one of these has no such secret. */
export const COMMAND_HINTS = ' -[upaw]|-user|-stdin'

/** The one-letter flag with which each program takes a password. Others use it for a port. */
const PASSWORD_FLAGS: [program: string, flag: string][] = [
  [String.raw`mysql\w{0,8}|mariadb[\w-]{0,8}|7za?`, 'p'],
  [String.raw`sshpass|login|mongo\w{0,8}`, 'p '],
  ['redis-cli|valkey-cli', 'a '],
  ['sqlcmd|bcp|zip|unzip|mosquitto_[ps]ub', 'P '],
  [String.raw`ldap\w{1,8}`, 'w '],
]

const PROGRAMS = PASSWORD_FLAGS.map(([program]) => `(${program})`).join('|')
const PART = new RegExp(
  String.raw`(?<![\w-])(?:${PROGRAMS})(?=(?:\.exe)?['"]? )| -(\w)( ?)|(?: --(?:proxy-)?user)[ =]|\n|&&| \|`,
  'g',
)
const USER_FLAG = /^ (?:-[uU] ?|--(?:proxy-)?user[ =])$/
/** As in `docker run -u 1000:1000` and `-u node:node`. */
const USER_AND_GROUP = /^(?:\d{1,6}:\d{1,6}|(\w{1,32}):\1)$/

/** Where the passwords stand in the commands that `text` quotes. */
function* passwordsIn(text: string): Generator<Span> {
  let passwordFlag: string | undefined
  const parts = new RegExp(PART)
  for (let match; (match = parts.exec(text));) {
    const program = PASSWORD_FLAGS.findIndex((_, index) => match[index + 1] !== undefined)
    const [letter, space] = match.slice(PASSWORD_FLAGS.length + 1)
    const isPassword =
      letter !== undefined && (passwordFlag === letter + space || passwordFlag === `${letter} `)
    if (isPassword || USER_FLAG.test(match[0])) {
      const { start, end } = valueInShell(text, parts.lastIndex)
      const value = text.slice(start, end)
      parts.lastIndex = Math.max(end, parts.lastIndex)
      const skipped = isPassword ? 0 : value.indexOf(':') + 1
      const isSecret = isPassword || (skipped > 0 && !USER_AND_GROUP.test(value))
      // After `-u` there may also be a URL, or a variable of the shell.
      if (isSecret && !/^(?:\/\/|\$[{(A-Z]|$)/.test(value.slice(skipped)))
        yield { start: start + skipped, end }
      // What follows sshpass is another program, with flags of its own.
      if (isPassword) passwordFlag = undefined
    } else if (letter === undefined) passwordFlag = PASSWORD_FLAGS[program]?.[1]
  }
}

/** `echo secret | docker login --password-stdin` */
const PIPED = /(?<=\becho ["']?)[^\s"'$|][^\s"'|]{0,1023}(?=["']? \|[^|\n]{0,256}--password-stdin)/g

export function maskCommands(text: string, { censor, known }: Scan): string {
  if (text.includes('--password-stdin')) {
    text = text.replace(PIPED, (found) => {
      known?.add(found)
      return censor
    })
  }
  const spans = [...passwordsIn(text)]
  if (known) for (const { start, end } of spans) known.add(text.slice(start, end))
  return replaceSpans(text, spans, censor)
}

/** Finds the passwords in a list of arguments. Gives, by index, where in an argument its password starts. */
export function passwordsInArguments(program: string, args: string[]): Map<number, number> {
  // Each argument becomes one word of the same length.
  const words = args.map((arg) => arg.replace(/[\s"'`\\]/g, '_'))
  const found = new Map<number, number>()
  let index = 0
  let offset = program.length + 1
  for (const { start } of passwordsIn([program, ...words].join(' '))) {
    while (start > offset + (words[index] ?? '').length) offset += (words[index++] ?? '').length + 1
    if (start >= offset) found.set(index, start - offset)
  }
  return found
}
