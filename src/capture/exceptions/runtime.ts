import type { Masker } from '../../redaction/masker'
import type { Fields } from '../../record/types'

/** What a crash record says of the process. The environment is never part of it. */
export function runtimeFacts(masker: Masker): Fields {
  return {
    node: process.version,
    platform: process.platform,
    arch: process.arch,
    execArgv: maskArguments(process.execArgv, masker),
    argv: maskArguments(process.argv, masker),
    uptime: Number(process.uptime().toFixed(3)),
    memory: memoryUsage(),
  }
}

/** Masks `--token=x`, `--token x` and the credentials in a URL. */
export function maskArguments(args: readonly string[], masker: Masker): string[] {
  const isSecret = (name: string | undefined): boolean =>
    name !== undefined && masker.key(name).secrecy !== 'never'
  return args.map((arg, index) => {
    const name = /^[\w.-]+(?==)/.exec(arg)?.[0]
    if (isSecret(name)) return `${name}=${masker.textCensor}`
    const flag = /^-[\w.-]+$/.exec(args[index - 1] ?? '')?.[0]
    return isSecret(flag) && !arg.startsWith('--') ? masker.textCensor : masker.maskText(arg)
  })
}

function memoryUsage(): Fields | undefined {
  try {
    const { rss, heapUsed, heapTotal, external } = process.memoryUsage()
    return { rss, heapUsed, heapTotal, external }
  } catch {
    // It opens a file, and having run out of descriptors may be the reason for the crash.
    return undefined
  }
}
