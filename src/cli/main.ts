#!/usr/bin/env node
import { type Command, HelpRequested, print, printNotice, UsageError } from './command'

const USAGE_EXIT_CODE = 2

/** Each command is loaded on demand, so that none waits for another's imports. */
const COMMANDS = new Map<string, () => Command>([
  ['run', () => (require('./run') as typeof import('./run')).run],
  ['view', () => (require('./view') as typeof import('./view')).view],
  ['errors', () => (require('./errors') as typeof import('./errors')).errors],
])

function overview(): string {
  const commands = [...COMMANDS].map(([name, load]) => `  ${name.padEnd(8)} ${load().summary}`)
  return `Usage: lastword COMMAND [OPTION...]

Commands:
${commands.join('\n')}

Options:
  -h, --help     Show this, or after a command, its options
  -v, --version  Show the version

Examples:
  lastword run --log app.log -- node server.js
  lastword view --follow --level warn app.log
  lastword errors app.log app.1.log.gz`
}

async function printAndSucceed(text: string): Promise<number> {
  await print(`${text.trimEnd()}\n`)
  return 0
}

async function main([name, ...args]: string[]): Promise<number> {
  if (name === 'help' && args[0] !== undefined) return main([args[0], '--help'])
  if (name === undefined || ['help', '--help', '-h'].includes(name))
    return printAndSucceed(overview())
  if (name === '--version' || name === '-v') {
    return printAndSucceed((require('../../../package.json') as { version: string }).version)
  }
  const command = COMMANDS.get(name)?.()
  if (!command) {
    const kind = name.startsWith('-') ? 'option' : 'command'
    const known = [...COMMANDS.keys()].join(', ')
    throw new UsageError(`unknown ${kind} ${name}; the commands are ${known}`)
  }
  try {
    return await command.main(args)
  } catch (error) {
    if (error instanceof HelpRequested) return printAndSucceed(command.help)
    throw error
  }
}

// process.exit() would cut off output to a pipe, so the process is left to end by itself.
void main(process.argv.slice(2)).then(
  (exitCode) => (process.exitCode = exitCode),
  (error: unknown) => {
    if (!(error instanceof UsageError)) throw error
    printNotice(error.message)
    process.exitCode = USAGE_EXIT_CODE
  },
)
