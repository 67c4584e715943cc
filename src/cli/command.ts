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

/**
 * A mistake in the arguments or the input files. It ends the command with one line and exit code 2.
 */
export class UsageError extends Error {}

/** Thrown on `--help`. main.ts cannot look for that flag, since `run` may have to pass it on. */
export class HelpRequested extends Error {}

type Flags = NonNullable<ParseArgsConfig['options']>
type Parsed<F extends Flags> = ReturnType<typeof parseArgs<{ options: F; allowPositionals: true }>>

/** Wraps Node's parseArgs: it adds `--help`, and reports a mistake as a UsageError. */
export function parseFlags<const F extends Flags>(args: string[], flags: F): Parsed<F> {
  const options: Flags = { ...flags, help: { type: 'boolean', short: 'h' } }
  const given = parseArgs({ args, options, strict: false, tokens: true }).tokens.filter(
    (token) => token.kind === 'option',
  )
  if (given.some(({ name }) => name === 'help')) throw new HelpRequested()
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

/** Prints one line on stderr, where it does not mix with the command's result. */
export function printNotice(text: string): void {
  process.stderr.write(`lastword: ${printable(text)}\n`)
}

/** Returns the description of a system error, such as "no such file or directory". */
export function systemErrorText(error: unknown): string {
  const { errno = 0, message } = error as NodeJS.ErrnoException
  return getSystemErrorMap().get(errno)?.[1] ?? message
}

const BATCH_LENGTH = 64 * 1024

/** Writes to stdout and waits for the write. If the reader has gone, the process exits. */
export function print(text: string): Promise<void> {
  if (process.stdout.listenerCount('error') === 0) process.stdout.on('error', exitOnWriteError)
  return new Promise((resolve) => {
    process.stdout.write(text, (error) => (error ? exitOnWriteError(error) : resolve()))
  })
}

/** Prints many small strings in a few large writes. */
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

function exitOnWriteError(error: NodeJS.ErrnoException): never {
  // The reader, such as `head` or a pager, has closed the pipe. Windows reports EOF.
  if (['EPIPE', 'ECONNRESET', 'EOF'].includes(error.code ?? '')) process.exit(0)
  printNotice(`cannot write to stdout: ${systemErrorText(error)}`)
  process.exit(1)
}
