import pino from 'lastword/pino'

/** A logger from lastword/pino in this process, with the records that it writes. */
export function recordingAsPino(options = {}) {
  const records = []
  return { log: pino(options, { write: (line) => records.push(JSON.parse(line)) }), records }
}
