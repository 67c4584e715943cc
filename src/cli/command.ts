import { getSystemErrorMap, parseArgs, type ParseArgsConfig } from 'node:util'
import { printable } from '../traceback/render/printable'

export interface Command {
  /** One line for the list of commands. */
  summary: string
  /** What `--help` prints: the usage, the options and some examples. */
  help: string
  /** Takes the arguments after the command's name, and gives the exit code. */
  main(args: string[]): Promise<number>
}

/** A mistake in what was asked for. It ends the command with one line and exit code 2. */
export class UsageError extends Error {}

/** Thrown on `--help`. Each command finds that flag itself, since it may be meant for a child. */
export class HelpWanted extends Error {}

type Flags = NonNullable<ParseArgsConfig['options']>
type Parsed<F extends Flags> = ReturnType<typeof parseArgs<{ options: F; allowPositionals: true }>>

/** Node's parseArgs, with `--help` for every command and mistakes told in one line. */
export function parseFlags<const F extends Flags>(args: string[], flags: F): Parsed<F> {
  const options: Flags = { ...flags, help: { type: 'boolean', short: 'h' } }
  const given = parseArgs({ args, options, strict: false, tokens: true }).tokens.filter(
    (token) => token.kind === 'option',
  )
  if (given.some(({ name }) => name === 'help')) throw new HelpWanted()
  for (const { name, rawName, value, inlineValue } of given) {
    if (!Object.hasOwn(options, name)) {
      const known = Object.keys(options).map((flag) => `--${flag}`)
      throw new UsageError(`unknown option ${rawName}; the options are ${known.join(', ')}`)
    }
    if (options[name]?.type === 'boolean') {
      if (value !== undefined) throw new UsageError(`${rawName} takes no value`)
    } else if (!value || (!inlineValue && /^-./.test(value))) {
      throw new UsageError(`${rawName} needs a value`)
    }
  }
  return parseArgs({ args, options: flags, allowPositionals: true })
}

/** Says one line on stderr, where it does not mix with the command's result. */
export function printNotice(text: string): void {
  process.stderr.write(`lastword: ${printable(text)}\n`)
}

/** Why a file could not be used, without the code and the call that Node puts around the words. */
export function reasonOf(error: unknown): string {
  const { errno = 0, message } = error as NodeJS.ErrnoException
  return getSystemErrorMap().get(errno)?.[1] ?? message
}

const BATCH_LENGTH = 64 * 1024

/** Writes to stdout and waits until it is taken. When nobody reads any more, the command ends. */
export function print(text: string): Promise<void> {
  if (process.stdout.listenerCount('error') === 0) process.stdout.on('error', end)
  return new Promise((resolve) => {
    process.stdout.write(text, (error) => (error ? end(error) : resolve()))
  })
}

export async function printAll(parts: Iterable<string>): Promise<void> {
  let batch = ''
  for (const part of parts) {
    batch += part
    if (batch.length < BATCH_LENGTH) continue
    await print(batch)
    batch = ''
  }
  await print(batch)
}

function end(error: NodeJS.ErrnoException): never {
  // `head` has had enough, or the pager was closed. Windows says EOF.
  if (['EPIPE', 'ECONNRESET', 'EOF'].includes(error.code ?? '')) process.exit(0)
  printNotice(`cannot write to stdout: ${reasonOf(error)}`)
  process.exit(1)
}
