import { decoded } from './decode'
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
  for await (const chunk of blamingInput(name, decoded(bytes, notice))) {
    splitter.write(chunk)
    await reader.pause()
  }
  splitter.end()
  joiner.end()
  parser.end()
  await reader.pause()
}

/** A failure to read is told in one line. A fault in the loop above keeps its stack. */
async function* blamingInput(name: string, bytes: AsyncIterable<Buffer>): AsyncIterable<Buffer> {
  try {
    yield* bytes
  } catch (error) {
    throw cannotRead(name, error)
  }
}
