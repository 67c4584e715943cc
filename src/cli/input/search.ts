import type { Fields } from '../../record/types'
import { isRecord, isSurelyRecord } from '../records/record'
import { endOfObject, parseObject, startOfLastObject } from './json'
import { isPrefix, jsonPiece } from './wrappers'

export interface Found {
  fields: Fields
  json: string
}

/** The records in a line that is more than one record, and the text between them, in order. */
export function partsOf(line: string): (Found | string)[] {
  const last: Found[] = []
  let rest = line
  for (let found; (found = lastIn(rest));) {
    last.push(found)
    rest = rest.slice(0, -found.json.length).trimEnd()
  }
  return [...splitAtFirst(rest), ...last.reverse()]
}

function lastIn(text: string): Found | undefined {
  // The first brace is nearly always the one, and much the quicker to find.
  const first = text.indexOf('{')
  return (
    (first > 0 ? between(text, first, text.length) : undefined) ??
    between(text, startOfLastObject(text), text.length)
  )
}

/** Text follows a record where its line break was lost, or where stderr has broken in. */
function splitAtFirst(text: string): (Found | string)[] {
  const start = text.indexOf('{"')
  const found = start < 0 ? undefined : between(text, start, endOfObject(text, start))
  if (!found) return [text]
  return [text.slice(0, start).trimEnd(), found, text.slice(start + found.json.length).trim()]
}

function between(text: string, start: number, end: number): Found | undefined {
  const json = start < 0 ? '' : text.slice(start, end)
  const fields = parseObject(json)
  if (!fields) return undefined
  // 'settings: {"level":"debug"}' is a line of text.
  const counts =
    isSurelyRecord(fields) ||
    jsonPiece(fields) !== undefined ||
    (isRecord(fields) && isPrefix(text.slice(0, start)))
  return counts ? { fields, json } : undefined
}
