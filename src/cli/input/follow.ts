import fs, { type FileHandle } from 'node:fs/promises'
import { setTimeout as sleep } from 'node:timers/promises'
import { type Reader, readLog } from './read'

/** Polling works where change events do not: on network drives and in mounted volumes. */
const POLL_MS = 100

const CHUNK_BYTES = 64 * 1024

/** How much of what was read is checked to be still there. */
const REMEMBERED_BYTES = 1024

/**
 * Reads a file and all that is added to it, for ever, through rotation and truncation.
 * `onIdle` is called whenever there is nothing more to read for now.
 */
export async function follow(path: string, reader: Reader, onIdle: () => void): Promise<never> {
  const notice = (text: string): void => reader.notice(`${path}: ${text}`)
  for (;;) await readLog(path, growing(path, notice, onIdle), reader)
}

/** The bytes of the file now at `path`. They end when it is truncated or another takes its name. */
async function* growing(
  path: string,
  notice: (text: string) => void,
  onIdle: () => void,
): AsyncIterable<Buffer> {
  const file = await fs.open(path)
  let position = 0
  let remembered = Buffer.alloc(0)
  try {
    for (;;) {
      // Asked before reading, so that the last words in the old file are not missed.
      const wasReplaced = await isReplaced(path, file)
      const buffer = Buffer.allocUnsafe(remembered.length + CHUNK_BYTES)
      const { bytesRead } = await file.read({ buffer, position: position - remembered.length })
      const read = buffer.subarray(0, bytesRead)
      // The size alone would miss a file that was emptied and has grown again since the last look.
      if (!read.subarray(0, remembered.length).equals(remembered)) {
        return notice('truncated; reading from its start')
      }
      const added = read.subarray(remembered.length)
      position += added.length
      remembered = read.subarray(-REMEMBERED_BYTES)
      if (added.length > 0) {
        yield added
      } else if (wasReplaced) {
        return notice('replaced; following the new file')
      } else {
        onIdle()
        await sleep(POLL_MS)
      }
    }
  } finally {
    await file.close()
  }
}

/** While the new file is missing or empty, the writer may still be at work on the old one. */
async function isReplaced(path: string, file: FileHandle): Promise<boolean> {
  const [named, open] = await Promise.all([
    fs.stat(path, { bigint: true }).catch(() => undefined),
    file.stat({ bigint: true }),
  ])
  return named !== undefined && named.size > 0 && (named.ino !== open.ino || named.dev !== open.dev)
}
