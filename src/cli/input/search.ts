import type { Fields } from '../../record/types'
import { isRecord, isStrictRecord } from '../records/record'
import { endOfObject, parseObject, startOfLastObject } from './json'
import { isPrefix, unwrapJson } from './wrappers'

export interface FoundRecord {
  fields: Fields
  json: string
}

/** Splits a line into the records in it and the text between them, in order. */
export function splitLine(line: string): (FoundRecord | string)[] {
  const last: FoundRecord[] = []
  let rest = line
  // A record nearly always runs from the first brace to the end, which is much quicker to check.
  // That is tried only once, since a failed try may read the whole line.
  const first = line.indexOf('{')
  let found = first > 0 ? recordBetween(line, first, line.length) : undefined
  while ((found ??= recordBetween(rest, startOfLastObject(rest), rest.length))) {
    last.push(found)
    rest = rest.slice(0, -found.json.length).trimEnd()
    found = undefined
  }
  return [...splitAtFirst(rest), ...last.reverse()]
}

/**
 * Splits text around its first record. Text follows one where a line break was lost, or stderr cut
 * in.
 */
function splitAtFirst(text: string): (FoundRecord | string)[] {
  const start = text.indexOf('{"')
  const found = start < 0 ? undefined : recordBetween(text, start, endOfObject(text, start))
  if (!found) return [text]
  return [text.slice(0, start).trimEnd(), found, text.slice(start + found.json.length).trim()]
}

function recordBetween(text: string, start: number, end: number): FoundRecord | undefined {
  const json = start < 0 ? '' : text.slice(start, end)
  const fields = parseObject(json)
  if (!fields) return undefined
  // 'settings: {"level":"debug"}' is a line of text.
  const isAccepted =
    isStrictRecord(fields) ||
    unwrapJson(fields) !== undefined ||
    (isRecord(fields) && isPrefix(text.slice(0, start)))
  return isAccepted ? { fields, json } : undefined
}
