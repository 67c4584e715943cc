import fc from 'fast-check'
import { serializeException } from 'lastword'
import t from 'tap'
import { markup } from '../../dist/src/traceback/render/html/markup.js'
import { renderPage } from '../../dist/src/traceback/render/html/page.js'
import { tracebackMarkup } from '../../dist/src/traceback/render/html/traceback.js'

const htmlOf = (data) =>
  String(tracebackMarkup({ type: 'Error', message: '', frames: [], ...data }))

/** What a reader sees, with one space for each run of tags. */
const textOf = (html) => html.replace(/(?:\s*<[^>]*>\s*)+/g, ' ').trim()

t.test('markup escapes every value but markup', async (t) => {
  const items = ['<', markup`<b>${'&'}</b>`, [0, null, undefined, false]]
  t.equal(
    String(markup`<p title="${`"'`}">${items}</p>`),
    '<p title="&quot;&#39;">&lt;<b>&amp;</b>0</p>',
  )
})

t.test('text stays text in every field', async (t) => {
  const x = '"><x-tag>\u202e'
  const frame = { file: x, function: x, source: x, before: [x], after: [x], locals: { [x]: x } }
  const frames = [{ ...frame, file: `/node_modules/${x}/a.js` }, frame]
  const exception = { type: x, message: `${x}\n${x}`, code: x, [x]: x, frames }
  const body = tracebackMarkup({ ...exception, cause: x, errors: [exception, `[cut${x}]`] })
  t.notMatch(String(body), /<x-tag|\u202e/)
  t.notMatch(renderPage({ title: x, body }), /<x-tag/)
})

t.test('the latest error comes first, then what led to it and its members', async (t) => {
  const group = new AggregateError([new RangeError('one'), 2], 'both', { cause: 'why' })
  t.equal(
    textOf(htmlOf(serializeException(group, { limit: 0 }))),
    'AggregateError Copy traceback both Error 1 of 2 RangeError one Error 2 of 2 Non-error value 2 ' +
      'Caused by Non-error value &#39;why&#39;',
  )
})

t.test('frames come latest first, with recursion and gaps counted', async (t) => {
  const frames = ['main', 'walk', 'walk', 'walk', 'walk', 'visit'].map((name) => ({
    function: name,
  }))
  t.match(textOf(htmlOf({ frames })), /visit Next frame repeated 3 more times walk main$/)
  t.match(
    textOf(htmlOf({ frames: frames.slice(0, 2), framesOmitted: 9 })),
    /walk 9 frames omitted main$/,
  )
})

t.test('colouring loses no character of the source', async (t) => {
  const unit = fc.constantFrom(...'/*"\'`\\ .1a$<&é😀', 'new')
  const entities = { '&lt;': '<', '&amp;': '&', '&quot;': '"', '&#39;': "'" }
  const keepsAll = fc.property(fc.string({ unit }), fc.nat(9), (source, sourceColumn) => {
    const [, code] = /<code>(.*)<\/code>/.exec(htmlOf({ frames: [{ source, sourceColumn }] }))
    return code.replace(/<[^>]*>/g, '').replace(/&.*?;/g, (name) => entities[name]) === source
  })
  t.doesNotThrow(() => fc.assert(keepsAll, { seed: 3 }))
})

t.test('data of any shape, as from a damaged log, is rendered', async (t) => {
  const anyOf = (keys) => fc.record(Object.fromEntries(keys.map((key) => [key, fc.jsonValue()])))
  const frames = fc.array(anyOf(['file', 'line', 'source', 'before', 'locals']))
  const rest = anyOf(['code', 'cause', 'errors', 'nonError', 'framesOmitted'])
  const renders = fc.property(frames, rest, (frames, rest) =>
    htmlOf({ frames, ...rest }).includes('<h2>'),
  )
  t.doesNotThrow(() => fc.assert(renders, { seed: 3 }))
  t.equal(textOf(String(tracebackMarkup(null))), '[unreadable exception]')
})

t.test("a site comes before the error's own stack", async (t) => {
  const site = { kind: 'started', frames: [{ function: 'connect' }] }
  t.equal(
    textOf(htmlOf({ site, frames: [{ function: 'onError' }] })),
    "Error Copy traceback Started at connect The error's own stack onError",
  )
})
