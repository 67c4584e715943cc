// A log is read in stages. decode.ts unpacks it to UTF-8, lines.ts splits that into lines,
// indented.ts joins the lines of pretty-printed JSON, and parser.ts finds the records, with the
// help of wrappers.ts (what Docker and journald add) and search.ts (records among other text).
import { decodeToUtf8 } from './decode'
import { IndentedJoiner } from './indented'
import { LineSplitter } from './lines'
import { type Listener, Parser } from './parser'
import { cannotRead } from './sources'

export interface Reader extends Listener {
  /** Called after each chunk. Reading waits for it, so that a slow consumer holds back the input. */
  pause(): Promise<void> | void
}

/** Reads one log to its end, in memory that does not grow with it. */
export async function readLog(
  name: string,
  bytes: AsyncIterable<Buffer>,
  reader: Reader,
): Promise<void> {
  const notice = (text: string): void => reader.notice(`${name}: ${text}`)
  const parser = new Parser({ ...reader, notice })
  const joiner = new IndentedJoiner(parser)
  const splitter = new LineSplitter(joiner)
  for await (const chunk of withReadErrors(name, decodeToUtf8(bytes, notice))) {
    splitter.write(chunk)
    await reader.pause()
  }
  splitter.end()
  joiner.end()
  parser.end()
  await reader.pause()
}

/**
 * Turns a failure to read into a UsageError. An error in the loop above is a bug, and keeps its
 * stack.
 */
async function* withReadErrors(name: string, bytes: AsyncIterable<Buffer>): AsyncIterable<Buffer> {
  try {
    yield* bytes
  } catch (error) {
    throw cannotRead(name, error)
  }
}
