import type { Serializers } from '../record/fields'
import { mergeFields } from '../record/read'
import { isError } from '../traceback/is-error'

/** What pino writes for an error once its serializer is turned off: its enumerable fields. */
export const errorAsFields = (value: unknown): unknown =>
  isError(value) ? mergeFields(value) : value

/** Reads a `serializers` option, in which null or undefined turns a serializer off. */
export function readSerializers(given: object | null | undefined): Serializers {
  const serializers: Serializers = { ...given }
  for (const [key, serializer] of Object.entries(serializers))
    if (!serializer) serializers[key] = key === 'err' ? errorAsFields : undefined
  return serializers
}
