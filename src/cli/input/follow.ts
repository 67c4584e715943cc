import fs, { type FileHandle } from 'node:fs/promises'
import { setTimeout as sleep } from 'node:timers/promises'
import { type Reader, readLog } from './read'

/** Polling works where change events do not: on network drives and in mounted volumes. */
const POLL_MS = 100

const CHUNK_BYTES = 64 * 1024

/** How many bytes are read a second time, to check that the file was not truncated. */
const OVERLAP_BYTES = 1024

/**
 * Reads a file and all that is added to it, for ever, through rotation and truncation.
 * `onIdle` is called whenever there is nothing more to read for now.
 */
export async function follow(path: string, reader: Reader, onIdle: () => void): Promise<never> {
  const notice = (text: string): void => reader.notice(`${path}: ${text}`)
  for (;;) await readLog(path, tailFile(path, notice, onIdle), reader)
}

/**
 * Yields the bytes of the file now at `path`, until it is truncated or another file takes its name.
 */
async function* tailFile(
  path: string,
  notice: (text: string) => void,
  onIdle: () => void,
): AsyncIterable<Buffer> {
  const file = await fs.open(path)
  let position = 0
  let overlap = Buffer.alloc(0)
  try {
    for (;;) {
      // Checked before reading, so that the last lines of the old file are not missed.
      const wasReplaced = await isReplaced(path, file)
      const buffer = Buffer.allocUnsafe(overlap.length + CHUNK_BYTES)
      const { bytesRead } = await file.read({ buffer, position: position - overlap.length })
      const read = buffer.subarray(0, bytesRead)
      // The size alone would miss a file that was emptied and has grown again since the last look.
      if (!read.subarray(0, overlap.length).equals(overlap)) {
        return notice('truncated; reading from its start')
      }
      const added = read.subarray(overlap.length)
      position += added.length
      overlap = read.subarray(-OVERLAP_BYTES)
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

/** False while the new file is missing or empty, as the writer may still be using the old one. */
async function isReplaced(path: string, file: FileHandle): Promise<boolean> {
  const [atPath, open] = await Promise.all([
    fs.stat(path, { bigint: true }).catch(() => undefined),
    file.stat({ bigint: true }),
  ])
  return (
    atPath !== undefined && atPath.size > 0 && (atPath.ino !== open.ino || atPath.dev !== open.dev)
  )
}
