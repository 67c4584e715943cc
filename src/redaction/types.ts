/**
 * Where a text stands, which decides how much of it is suspected.
 * - any: any string. Only what is certainly a secret is masked.
 * - prose: text that may quote a call, such as a URL or a program's output.
 * - error: the same within an error, where the values of a query are masked too.
 * - code: a line of source, of which only literals are masked.
 * - grouping: a message on its way to a fingerprint.
 */
export type TextKind = 'any' | 'prose' | 'error' | 'code' | 'grouping'

/** Takes what is masked, so that it can be found in the rest of the record. */
export interface SecretCollector {
  add(secret: unknown): void
  addQueryValue(value: unknown): void
}

/** What the rules for text need for one search. */
export interface Scan {
  kind: TextKind
  censor: string
  /** Whether a value that is given to this name is to be masked. */
  isSecret(name: string): boolean
  known: SecretCollector | undefined
}

export interface Span {
  start: number
  end: number
}
