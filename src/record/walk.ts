import type { Policy } from './policy'

/** What the encoding of an error needs of the walk that it is part of. */
export interface Walk {
  readonly policy: Policy
  /** About how many more characters the value may take. */
  room: number
  /** How many more errors the present chain or group may show. */
  errorsLeft: number
  /** The fingerprint of the error that was encoded last. */
  fingerprint: string | undefined
  /** Whether the present value is, or is within, an error that a library made. */
  inLibraryError: boolean
  /** `,"name":json`, or nothing for a value that JSON leaves out. `owner` has the fields beside it. */
  field(key: string, value: unknown, name?: string, owner?: object): string
  /** The same for a cause or a group, which is bounded by the limit on errors and not on depth. */
  link(key: string, value: unknown): string
  /** Takes the length of `json` off the room, and returns it. */
  spend(json: string): string
  /** Masks text and cuts it to `length`. */
  clean(text: string, length: number): string
  /** Whether a path of the user's hides this field of the present value. */
  hidesPath(key: string): boolean
  /** Notes the secrets in a value that is not written, to mask them in what is. */
  collectSecrets(value: unknown): void
  /** Masks the known secrets in the JSON of an error. That of a library is also cut to its limit. */
  finishError(json: string, isLibrarys: boolean): string
}
