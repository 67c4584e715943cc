import type { Fields } from '../../record/types'
import { parseObject } from './json'

/** What a program wrote, taken out of the wrapper that a container runtime or journald put it in. */
export interface Piece {
  bytes: Buffer
  /** The pieces of stdout and stderr may alternate. */
  stream: string
  /** The wrapper cut a long line here, and the rest follows. */
  isPartial: boolean
}

const CRI = /^\d{4}-\d\d-\d\dT[\d:.]+(?:Z|[+-][\d:]+) (stdout|stderr) ([PF])(?: |$)/

/** A line of the files that Kubernetes keeps under /var/log/pods. */
export function criPiece(text: string, bytes: Buffer): Piece | undefined {
  const [prefix, stream = '', tag] = CRI.exec(text) ?? []
  if (prefix === undefined) return undefined
  const isPartial = tag === 'P'
  // The cut may fall inside a character, so the pieces are joined as bytes.
  const end = isPartial && text.endsWith('\r') ? -1 : undefined
  return { bytes: bytes.subarray(prefix.length, end), stream, isPartial }
}

export function jsonPiece(fields: Fields): Piece | undefined {
  return fields.level === undefined ? (dockerPiece(fields) ?? journalPiece(fields)) : undefined
}

function dockerPiece({ log, stream }: Fields): Piece | undefined {
  if (typeof log !== 'string' || typeof stream !== 'string') return undefined
  const isEnded = log.endsWith('\n')
  // Some shippers keep Docker's shape and drop the line break.
  const isPartial = !isEnded && parseObject(log) === undefined
  return { bytes: Buffer.from(isEnded ? log.slice(0, -1) : log), stream, isPartial }
}

/** An entry of `journalctl -o json`, where a message that is not plain text is a list of bytes. */
function journalPiece(fields: Fields): Piece | undefined {
  const { MESSAGE: message, _PID: pid } = fields
  let bytes: Buffer
  if (typeof message === 'string') bytes = Buffer.from(message)
  else if (Array.isArray(message) && message.every(Number.isInteger)) bytes = Buffer.from(message)
  else return undefined
  const isPartial = fields._LINE_BREAK === 'line-max' || fields.CONTAINER_PARTIAL_MESSAGE === 'true'
  return { bytes, stream: typeof pid === 'string' ? pid : '', isPartial }
}
