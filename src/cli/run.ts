import { messageOf } from '../record/read'
import { type Command, parseFlags, printNotice, UsageError } from './command'

const FLAGS = { log: { type: 'string' } } as const

export const run: Command = {
  summary: 'Run a program, and log why it died even when it could not',
  help: `Usage: lastword run [--log FILE] -- COMMAND...

Runs COMMAND with lastword/register preloaded. Input, output, signals and the exit status pass
through, and nothing is restarted. If the program dies without a crash record of its own, as it
does of a full heap, a segmentation fault or SIGKILL, one is written for it.

Options:
  --log FILE  Append the records to FILE. By default they go to stdout, and to LOG_FILE if set

Examples:
  lastword run -- node server.js
  lastword run --log app.log -- npm start
  lastword run --log app.log -- node --max-old-space-size=512 import.js big.csv`,

  async main(args) {
    const own = args.slice(0, startOfCommand(args))
    const { values } = parseFlags(own, FLAGS)
    const [program, ...rest] = args.slice(own.length)
    if (!program) throw new UsageError('run needs a command, as in: lastword run -- node app.js')
    const { checkWritable, supervise } =
      require('../supervisor/supervise') as typeof import('../supervisor/supervise')
    await checkWritable(values.log).catch((error: unknown) => {
      throw new UsageError(messageOf(error).replace(/^file: /, ''))
    })
    return supervise([program, ...rest], values.log, printNotice)
  },
}

/** After `--` or from the first word that is no option, every flag is the command's. */
function startOfCommand(args: string[]): number {
  for (const [index, arg] of args.entries()) {
    if (arg === '--') return index + 1
    if (!arg.startsWith('-') && args[index - 1] !== '--log') return index
  }
  return args.length
}
