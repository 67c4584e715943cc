// Checks options at set-up. A function lists a Rule for each of its options and calls checkOptions(),
// so that every message has the form: owner: "option" takes ..., but got ....
import { inspect } from 'node:util'

/** What one option takes: a test, and the same thing in words for the error message. */
export interface Rule {
  takes: string
  accepts(value: unknown): boolean
  required?: boolean
}

/** One rule for each option of T, so that the compiler notices an option without a check. */
export type Rules<T> = Record<keyof T, Rule>

export const rule = (takes: string, accepts: (value: unknown) => boolean): Rule => ({
  takes,
  accepts,
})

export const isObject = (value: unknown): value is Record<string, unknown> =>
  typeof value === 'object' && value !== null && !Array.isArray(value)

export const anything = rule('any value', () => true)
export const boolean = rule('true or false', (value) => typeof value === 'boolean')
export const string = rule('a string', (value) => typeof value === 'string')
export const text = rule(
  'a string that is not empty',
  (value) => typeof value === 'string' && value !== '',
)
export const func = rule('a function', (value) => typeof value === 'function')
export const object = rule('an object', isObject)
export const regExp = rule(
  'a RegExp',
  (value) => Object.prototype.toString.call(value) === '[object RegExp]',
)
export const integer = rule('a whole number', Number.isInteger)

export function wholeNumber(min: number, max = Infinity): Rule {
  return rule(
    max === Infinity ? `a whole number of at least ${min}` : `a whole number from ${min} to ${max}`,
    (value) => Number.isInteger(value) && (value as number) >= min && (value as number) <= max,
  )
}

/** A delay for a timer. With a greater one, Node's timers fire at once. */
export const milliseconds = wholeNumber(0, 2 ** 31 - 1)

export function oneOf(...values: unknown[]): Rule {
  return rule(joinWithOr(values.map((value) => inspect(value))), (value) => values.includes(value))
}

export function either(...rules: Rule[]): Rule {
  return rule(joinWithOr(rules.map(({ takes }) => takes)), (value) =>
    rules.some((one) => one.accepts(value)),
  )
}

export function listOf(item: Rule): Rule {
  return rule(
    `a list in which each item is ${item.takes}`,
    (value) => Array.isArray(value) && Array.from(value).every((one) => item.accepts(one)),
  )
}

export const required = (optional: Rule): Rule => ({ ...optional, required: true })

/** Throws a TypeError for the first option that is unknown, missing or of the wrong kind. */
export function checkOptions(
  owner: string,
  options: unknown,
  rules: Record<string, Rule>,
  prefix = '',
): void {
  if (!isObject(options))
    throw badOption(owner, prefix.slice(0, -1) || 'options', 'an object', options)
  for (const name of Object.keys(options)) {
    if (Object.hasOwn(rules, name) || options[name] === undefined) continue
    const known = Object.keys(rules).join(', ')
    throw new TypeError(`${owner}: unknown option "${prefix}${name}". The options are ${known}.`)
  }
  for (const [name, expected] of Object.entries(rules)) {
    if (options[name] !== undefined || expected.required)
      checkValue(owner, prefix + name, options[name], expected)
  }
}

export function checkValue(owner: string, name: string, value: unknown, expected: Rule): void {
  if (!expected.accepts(value)) throw badOption(owner, name, expected.takes, value)
}

export function badOption(owner: string, name: string, takes: string, value: unknown): TypeError {
  return new TypeError(`${owner}: "${name}" takes ${takes}, but got ${describe(value)}.`)
}

function joinWithOr(choices: string[]): string {
  return choices.length < 2
    ? choices.join('')
    : `${choices.slice(0, -1).join(', ')} or ${choices.at(-1)}`
}

/** Shows a bad value, but no object or URL: those may hold credentials, and the text ends up in a log. */
function describe(value: unknown): string {
  if (isObject(value)) return 'an object'
  if (typeof value === 'string' && /:\/\/|@/.test(value)) return 'another string'
  return inspect(value, { depth: 0, maxArrayLength: 5, maxStringLength: 60, breakLength: Infinity })
}
