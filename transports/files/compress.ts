import { createReadStream, renameSync, statSync, unlinkSync } from 'node:fs'
import fs from 'node:fs/promises'
import { pipeline } from 'node:stream/promises'
import zlib from 'node:zlib'
import { archiveName, temporaryName, type StoredFile, unlessGone } from './inventory'

const PERMISSIONS = 0o777

/**
 * Replaces a file with its gzip. The archive gets its name only when it is whole and on the disk,
 * and the file goes only after that, so a kill at any point leaves every record readable.
 */
export async function compress(file: StoredFile, signal: AbortSignal): Promise<void> {
  const { name, stats } = file
  const temporary = temporaryName(name)
  try {
    const output = await fs.open(temporary, 'wx', stats.mode & PERMISSIONS)
    try {
      const save = (packed: AsyncIterable<Buffer>): Promise<void> => fs.writeFile(output, packed)
      await pipeline(createReadStream(name), zlib.createGzip(), save, { signal })
      // `keep` goes on measuring its age from the last record.
      await output.utimes(stats.atime, stats.mtime)
      await output.sync()
    } finally {
      await output.close()
    }
    const archive = await freeArchiveName(name)
    // The rest is synchronous, to keep the time in which both copies exist short.
    if (!isUnchanged(file)) return
    renameSync(temporary, archive)
    unlinkSync(name)
  } finally {
    await fs.rm(temporary, { force: true })
  }
}

/** Whether the name still leads to the same file, at the same size. */
export function isUnchanged({ name, stats }: StoredFile): boolean {
  const current = statSync(name, { throwIfNoEntry: false })
  return current?.ino === stats.ino && current.size === stats.size
}

/** An archive that holds nothing but what the file holds was left by a kill, and may be replaced. */
async function freeArchiveName(name: string): Promise<string> {
  for (let copy = 1; ; copy++) {
    const archive = archiveName(name, copy)
    if (!(await unlessGone(fs.lstat(archive))) || (await isCopyOf(name, archive))) return archive
  }
}

async function isCopyOf(name: string, archive: string): Promise<boolean> {
  const original = await fs.open(name)
  const unpacked = zlib.createGunzip({ finishFlush: zlib.constants.Z_SYNC_FLUSH })
  try {
    // An error of the pipeline is thrown by the loop below.
    pipeline(createReadStream(archive), unpacked).catch(() => {})
    for await (const chunk of unpacked as AsyncIterable<Buffer>) {
      const { buffer, bytesRead } = await original.read(Buffer.alloc(chunk.length))
      if (bytesRead < chunk.length || !buffer.equals(chunk)) return false
    }
    return true
  } catch {
    // An archive that cannot be read may hold other records, so it is not replaced.
    return false
  } finally {
    await original.close()
  }
}
