import { fingerprintFromName, fingerprintFromField } from '../traceback/fingerprint'
import type { ExceptionData } from '../traceback/types'
import { messageOf, tryGet } from './read'
import type { Walk } from './walk'

/** An error that the user's function logs must not call that function again. */
let isRunning = false

/**
 * The JSON of an error, with the fingerprint that `traceback.fingerprint` chooses for it. The
 * function gets a parsed copy, so it sees only what is masked and can change nothing.
 */
export function withCustomFingerprint(json: string, thrown: unknown, walk: Walk): string {
  const { fingerprint: choose } = walk.policy
  const { fingerprint: usual = '' } = walk
  if (!choose || isRunning) return json
  isRunning = true
  try {
    if (fingerprintFromField(thrown, usual) !== undefined) return json
    const name: unknown = choose(JSON.parse(json) as ExceptionData)
    if (name === undefined || name === null || name === '') return json
    const chosen = fingerprintFromName(name, usual)
    if (chosen !== undefined) return json.replace(fieldOf(usual), fieldOf(chosen))
    // A rejection that nobody handles would end the process.
    if (typeof tryGet(name, 'then') === 'function') Promise.resolve(name).catch(() => {})
    return withFailure(json, `it returned a value of type ${typeof name}, not a string`, walk)
  } catch (failure) {
    return withFailure(json, messageOf(failure), walk)
  } finally {
    isRunning = false
  }
}

const fieldOf = (fingerprint: string): string => `,"fingerprint":"${fingerprint}"`

const withFailure = (json: string, reason: string, walk: Walk): string =>
  `${json.slice(0, -1)}${walk.field('fingerprintError', `traceback.fingerprint failed: ${reason}`)}}`
