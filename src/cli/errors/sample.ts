import type { Fields } from '../../record/types'
import type { ExceptionData } from '../../traceback/types'
import { faultOf } from '../records/fault'
import { LoggedRecord } from '../records/record'
import type { Group } from './groups'

export interface Sample {
  record: LoggedRecord
  json: string
  exception?: ExceptionData
}

/** A group's latest record, unless there was no room to keep it. */
export function sampleOf({ sample: json }: Group): Sample | undefined {
  if (json === undefined) return undefined
  const record = new LoggedRecord(JSON.parse(json) as Fields)
  return { record, json, exception: faultOf(record)?.exception }
}

export const NO_SAMPLE =
  'There was no room to keep this record. `lastword view --fingerprint` shows it.'
