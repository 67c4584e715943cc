import type { Masker } from '../../redaction/masker'
import { secretsInList } from '../../redaction/named-values'
import type { Fields } from '../../record/types'
import { KnownSecrets, type MaskedList, SECRETS } from '../../redaction/known-secrets'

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

/** Masks `--token=x`, `--token x`, `-u app:x` and the credentials in a URL. */
export function maskArguments(args: readonly string[], masker: Masker): MaskedList {
  if (!masker.enabled) return [...args]
  const known = new KnownSecrets()
  const secrets = secretsInList(args, masker.isSecret)
  const masked = args.map((arg, index) => {
    const start = secrets.get(index)
    if (start === undefined) return masker.maskText(arg, 'prose', known)
    known.add(arg.slice(start))
    return arg.slice(0, start) + masker.textCensor
  })
  return Object.assign(masked, { [SECRETS]: known })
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
