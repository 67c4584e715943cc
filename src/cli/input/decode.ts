import { Readable } from 'node:stream'
import { StringDecoder } from 'node:string_decoder'
import { createGunzip } from 'node:zlib'

type Bytes = AsyncIterable<Buffer>

const GZIP = '1f8b'
const OTHER_ARCHIVES = { zstd: '28b52ffd', xz: 'fd377a58', bzip2: '425a68', zip: '504b0304' }

/** How many bytes it takes to tell the formats apart. */
const HEAD_BYTES = 4

/** How much is looked at to recognise UTF-16 that has no byte order mark. */
const SAMPLE_BYTES = 512

/**
 * Unpacks gzip and converts UTF-16. The format is told from the bytes, since a pipe has no name.
 */
export async function* decodeToUtf8(bytes: Bytes, notice: (text: string) => void): Bytes {
  let { head, all } = await peek(bytes)
  const magic = head.toString('hex', 0, HEAD_BYTES)
  for (const [format, start] of Object.entries(OTHER_ARCHIVES)) {
    if (magic.startsWith(start)) throw new Error(`it is a ${format} file; unpack it into a pipe`)
  }
  if (magic.startsWith(GZIP)) ({ head, all } = await peek(gunzipLeniently(all, notice)))
  const order = utf16Order(head)
  yield* order ? fromUtf16(all, order) : all
}

/** Returns the first bytes of a stream, and the whole stream including them. */
async function peek(bytes: Bytes): Promise<{ head: Buffer; all: Bytes }> {
  const iterator = bytes[Symbol.asyncIterator]()
  let head = Buffer.alloc(0)
  while (head.length < HEAD_BYTES) {
    const next = await iterator.next()
    if (next.done) break
    head = Buffer.concat([head, next.value])
  }
  async function* all(): Bytes {
    yield head
    yield* { [Symbol.asyncIterator]: () => iterator }
  }
  return { head, all: all() }
}

/** Unpacks as much as it can, since a process that died leaves its gzip file unfinished. */
async function* gunzipLeniently(bytes: Bytes, notice: (text: string) => void): Bytes {
  const gunzip = createGunzip()
  let packedBytes = 0
  const packed = Readable.from(bytes, { objectMode: false })
  packed.on('error', (error) => gunzip.destroy(error)).pipe(gunzip)
  packed.on('data', (chunk: Buffer) => (packedBytes += chunk.length))
  try {
    yield* gunzip
    if (gunzip.bytesWritten < packedBytes) notice('skipped what follows the end of the gzip data')
  } catch (error) {
    const { code, message } = error as NodeJS.ErrnoException
    if (!code?.startsWith('Z_')) throw error
    // Iteration ends at the error, and leaves behind what was unpacked before it.
    for (let rest; (rest = gunzip.read() as Buffer | null);) yield rest
    if (code === 'Z_BUF_ERROR') notice('the gzip data is cut short; read it up to there')
    // zlib does not hand over the block that it was unpacking when it met the damage.
    else notice(`the gzip data is damaged (${message}); skipped all from shortly before there`)
  } finally {
    packed.destroy()
  }
}

function utf16Order(head: Buffer): 'LE' | 'BE' | undefined {
  const mark = head.toString('hex', 0, 2)
  if (mark === 'fffe') return 'LE'
  if (mark === 'feff') return 'BE'
  // A log is mostly ASCII, which in UTF-16 has a zero for every other byte.
  const units = Math.min(head.length, SAMPLE_BYTES) >> 1
  let littleEndianScore = 0
  for (let unit = 0; unit < units; unit++) {
    littleEndianScore += Number(head[2 * unit + 1] === 0) - Number(head[2 * unit] === 0)
  }
  if (Math.abs(littleEndianScore) <= units / 2) return undefined
  return littleEndianScore > 0 ? 'LE' : 'BE'
}

async function* fromUtf16(bytes: Bytes, order: 'LE' | 'BE'): Bytes {
  const decoder = new StringDecoder('utf16le')
  let oddByte = Buffer.alloc(0)
  for await (const chunk of bytes) {
    const joined = Buffer.concat([oddByte, chunk])
    const units = joined.subarray(0, joined.length & ~1)
    oddByte = joined.subarray(units.length)
    yield Buffer.from(decoder.write(order === 'BE' ? units.swap16() : units))
  }
}
