/**
 * What Node prints above the stack of code that did not compile, or that failed in `vm`:
 *
 *     /srv/app/broken.js:2
 *     let total = = 2
 *                 ^
 */
export interface Preamble {
  location: string
  source: string
  column?: number
  /** Where the error's type begins. */
  end: number
}

const LOCATION = /^(?![\w$]+(?: \[\w+\])?: ).+:\d+$/
const MAX_LOCATION_LENGTH = 4096
const UNDERLINE = /([ \t]*)(?:(\^+)\n\n?|\n\n?)/y

export function preambleOf(stack: string): Preamble | undefined {
  const locationEnd = stack.indexOf('\n')
  if (locationEnd < 0 || locationEnd > MAX_LOCATION_LENGTH) return undefined
  const location = stack.slice(0, locationEnd)
  if (!LOCATION.test(location)) return undefined

  const sourceEnd = stack.indexOf('\n', locationEnd + 1)
  if (sourceEnd < 0) return undefined
  UNDERLINE.lastIndex = sourceEnd + 1
  const [underline, indent = '', carets] = UNDERLINE.exec(stack) ?? []
  if (underline === undefined) return undefined
  return {
    location,
    source: stack.slice(locationEnd + 1, sourceEnd),
    column: carets ? indent.length + 1 : undefined,
    end: UNDERLINE.lastIndex,
  }
}
