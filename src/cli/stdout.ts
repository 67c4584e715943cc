import { reasonOf, say } from './command'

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
  say(`cannot write to stdout: ${reasonOf(error)}`)
  process.exit(1)
}
