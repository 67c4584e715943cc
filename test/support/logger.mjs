import { createLogger } from 'lastword'

/** A logger in this process, with what it writes as lines and as parsed records. */
export function recording(options = {}) {
  const lines = []
  const records = []
  const write = (line) => {
    lines.push(line)
    records.push(JSON.parse(line))
  }
  const log = createLogger({ level: 'info', transports: [{ write }], ...options })
  return { log, lines, records }
}

/** The one record of a call to info(). */
export function logged(value, options) {
  const { log, records } = recording(options)
  log.info(value)
  if (records.length !== 1) throw new Error(`expected one record, got ${records.length}`)
  return records[0]
}

/** The top-level keys as they stand in the line, repeats included, which JSON.parse() would hide. */
export function keysInLine(line) {
  const keys = []
  let depth = 0
  for (const [token, colon] of line.matchAll(/"(?:[^"\\]|\\.)*"(:)?|[{}[\]]/g)) {
    if (token === '{' || token === '[') depth++
    else if (token === '}' || token === ']') depth--
    else if (colon && depth === 1) keys.push(JSON.parse(token.slice(0, -1)))
  }
  return keys
}

export function caught(fn) {
  try {
    fn()
  } catch (error) {
    return error
  }
  throw new Error('expected it to throw')
}

export function revokedProxy() {
  const { proxy, revoke } = Proxy.revocable({}, {})
  revoke()
  return proxy
}
