// Seeded fuzzing for parsers. FUZZ_SEED and FUZZ_RUNS make a longer or another search.
import vm from 'node:vm'
import fc from 'fast-check'

const SEED = Number(process.env.FUZZ_SEED ?? 1)
const RUNS = Number(process.env.FUZZ_RUNS ?? 1000)

/** Linear work on this many characters takes milliseconds, and quadratic work takes minutes. */
const LONG = 500_000
/** Only there to end a parser that would not come back. */
const GIVE_UP_MS = 20_000

const textOf = (pieces, maxLength) =>
  fc
    .array(
      fc.oneof(
        { arbitrary: fc.constantFrom(...pieces), weight: 9 },
        { arbitrary: fc.string({ unit: 'binary', maxLength: 3 }), weight: 1 },
      ),
      { maxLength, size: 'max' },
    )
    .map((parts) => parts.join(''))

/** Texts made of `pieces` of a grammar, in any order, with stray characters among them. */
export const shortTexts = (pieces) => fc.sample(textOf(pieces, 30), { seed: SEED, numRuns: RUNS })

/** Long texts in which one part repeats: each piece alone, and some drawn ones, between two others. */
export function* longTexts(pieces) {
  const part = textOf(pieces, 3)
  const numRuns = Math.max(pieces.length, RUNS / 20)
  const drawn = fc.sample(fc.tuple(part, part, part), { seed: SEED, numRuns })
  const alone = pieces.map((piece, index) => [drawn[index][0], piece, drawn[index][2]])
  for (const [start, repeated, end] of [...alone, ...drawn]) {
    if (repeated === '') continue
    const text = start + repeated.repeat(LONG / repeated.length) + end
    yield { text, name: JSON.stringify({ start, repeated, end }) }
  }
}

/**
 * Gives `parse` short and long texts. It may throw only what `isPlanned` accepts, and has to come
 * back from each.
 */
export function fuzz(t, pieces, parse, isPlanned = () => false) {
  const failures = []
  const context = vm.createContext({ parse })
  function attempt(name, run) {
    try {
      run()
    } catch (error) {
      if (!isPlanned(error)) failures.push(`${name}: ${String(error).slice(0, 200)}`)
    }
  }
  for (const text of shortTexts(pieces)) attempt(JSON.stringify(text), () => parse(text))
  for (const { text, name } of longTexts(pieces)) {
    if (failures.length > 0) break
    context.text = text
    attempt(name, () => vm.runInContext('parse(text)', context, { timeout: GIVE_UP_MS }))
  }
  t.strictSame(failures.slice(0, 5), [], `seed ${SEED}`)
}
