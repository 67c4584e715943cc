import { CallStack } from './stacks/call-stack'
import { codeAt } from './deep/source'

/**
 * The line at which an async function has returned a thenable, such as a query builder. No hook runs
 * at that moment, so it is known only if the source has one `return`. `madeAt` is the function's start.
 */
export function returnLineOf(madeAt: CallStack): CallStack | undefined {
  const { frame, statement } = codeAt(madeAt.text())
  const returns = statement.flatMap((text, offset) => {
    const index = text.search(/\breturn\s+[^\s;]/)
    return index < 0 ? [] : offset
  })
  // An arrow function with no body returns where it starts.
  if (returns.length === 0 && /=>\s*[^\s{]/.test(statement[0] ?? '')) return madeAt
  const [offset] = returns
  if (offset === undefined || returns.length > 1 || frame.line === undefined) return undefined
  const place = `${frame.file}:${frame.line + offset}`
  const top = `\n    at ${frame.function ? `${frame.function} (${place})` : place}`
  const stack = `Error${madeAt.text().replace(/^\n.*/, () => top)}`
  return new CallStack({ name: 'Error', message: '', stack }, 0)
}
