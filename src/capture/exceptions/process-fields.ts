import { threadId as ownThreadId } from 'node:worker_threads'
import type { Masker } from '../../redaction/masker'
import { secretsInList } from '../../redaction/named-values'
import type { Fields } from '../../record/types'
import { KnownSecrets, type MaskedList, SECRETS } from '../../redaction/known-secrets'

/** What a crash record says of the process and the thread. The environment is never part of it. */
export function processFields(masker: Masker, threadId = ownThreadId): Fields {
  const cluster = process.send && (require('node:cluster') as typeof import('node:cluster').default)
  return {
    threadId: threadId === 0 ? undefined : threadId,
    workerId: cluster?.worker?.id,
    runtime: {
      node: process.version,
      platform: process.platform,
      arch: process.arch,
      execArgv: maskArguments(process.execArgv, masker),
      argv: maskArguments(process.argv, masker),
      uptime: Number(process.uptime().toFixed(3)),
      memory: memoryUsage(),
    },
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
    // memoryUsage() opens a file, and having run out of descriptors may be the reason for the crash.
    return undefined
  }
}
