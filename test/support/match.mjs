const isPlainObject = (value) => value?.constructor === Object

/** `pattern`, with the length of each list in it made a part of what has to match. */
function withLengths(pattern) {
  if (!Array.isArray(pattern) && !isPlainObject(pattern)) return pattern
  const entries = Object.entries(pattern).map(([key, value]) => [key, withLengths(value)])
  if (Array.isArray(pattern)) entries.unshift(['length', pattern.length])
  return Object.fromEntries(entries)
}

/** Like `t.match()`, which accepts a list with more items than the pattern names. This does not. */
export function matchAll(t, actual, pattern, ...rest) {
  t.currentAssert = matchAll
  return t.match(actual, withLengths(pattern), ...rest)
}

/** The same for `t.hasStrict()`, where a string has to be equal and not only contained. */
export function hasAll(t, actual, pattern, ...rest) {
  t.currentAssert = hasAll
  return t.hasStrict(actual, pattern, ...rest) && matchAll(t, actual, pattern, ...rest)
}
