import { isObject } from '../../options/check'
import { LEVELS } from '../../output/levels'
import type { Fields } from '../../record/types'
import { fingerprint } from '../../traceback/fingerprint'
import { valueText } from '../../traceback/render/row-text'
import type { ExceptionData } from '../../traceback/types'
import { hasTraceback, isStack, toExceptionData } from './exception'
import type { LoggedRecord } from './record'

/** The error that a record reports. */
export interface RecordError {
  fingerprint: string
  message: string
  /** Absent where the record has only a level and a message. */
  exception?: ExceptionData
}

/** How far down in a record an error is looked for. */
export const MAX_ERROR_DEPTH = 8

/**
 * Returns a record's error: the error object that it has, at any level, or else its message if its
 * level is error or above. Of several error objects, the one under `err` counts, or else the first.
 */
export function errorOf(record: LoggedRecord): RecordError | undefined {
  const isSevere = (record.level ?? 0) >= LEVELS.error
  const found = errorIn(record, isSevere)
  if (found) {
    const exception = toExceptionData(found)
    return { fingerprint: exception.fingerprint!, message: exception.message, exception }
  }
  if (!isSevere) return undefined
  const { err, error: reason } = record.fields
  const message =
    [record.message, err, reason].filter(isNumberOrText).join(': ') || fieldsText(record)
  return { fingerprint: fingerprint({ type: '', message, frames: [] }), message }
}

/** These fields say where a record came from, and would split one error into many groups. */
const CONTEXT_KEYS = /^(?:pid|hostname|name|v|breadcrumbs|caller|trace_id|span_id|trace_flags)$/

/**
 * Makes a message for a record that has none. Strings are unquoted, as fingerprints ignore
 * quotations.
 */
function fieldsText({ fields, levelKey, timeKey }: LoggedRecord): string {
  return Object.entries(fields)
    .filter(([key]) => key !== levelKey && key !== timeKey && !CONTEXT_KEYS.test(key))
    .filter(([, value]) => value !== undefined && value !== '')
    .map(([key, value]) => `${key}=${typeof value === 'string' ? value : valueText(value)}`)
    .join(' ')
}

/**
 * Returns an error that is not in a field of its own: winston spreads an error's fields over the
 * record, and programs log `error.stack` as the message.
 */
export function spreadError({ fields, message, level = 0 }: LoggedRecord): Fields | undefined {
  // The record's message is not used, as winston puts the caller's words before the error's.
  if (fields.stack !== undefined && hasTraceback(fields)) {
    return { stack: fields.stack, code: fields.code, cause: fields.cause }
  }
  return level >= LEVELS.error && hasFrames(message) ? { stack: message } : undefined
}

function errorIn(record: LoggedRecord, isSevere: boolean): Fields | undefined {
  const { err, error } = record.fields
  if (isObject(err) && (hasTraceback(err) || typeof err.message === 'string')) return err
  const found = spreadError(record) ?? nestedError(record.fields, 1)
  if (found || !isSevere) return found
  const stack = [err, error].find(hasFrames)
  if (stack) return { stack }
  return isObject(error) && typeof error.message === 'string' ? error : undefined
}

function nestedError(holder: object, depth: number): Fields | undefined {
  for (const key in holder) {
    const value = (holder as Fields)[key]
    // Breadcrumbs are earlier records, and their errors are not this one's.
    if (typeof value !== 'object' || value === null || key === 'breadcrumbs') continue
    if (hasTraceback(value as Fields)) return value as Fields
    const found = depth < MAX_ERROR_DEPTH ? nestedError(value, depth + 1) : undefined
    if (found) return found
  }
  return undefined
}

const hasFrames = (text: unknown): text is string => isStack(text) && /\n[ \t]+at /.test(text)

const isNumberOrText = (value: unknown): boolean =>
  typeof value === 'number' || (typeof value === 'string' && value !== '')
