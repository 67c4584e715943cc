import { setImmediate as nextTurn } from 'node:timers/promises'
import { attempt, guard, when, withContext } from 'lastword'
import t from 'tap'
import { recording } from '../support/logger.mjs'

const boom = () => {
  throw new TypeError('boom')
}

t.test('a failure is logged with the name of the function, and rethrown', async (t) => {
  const { log: logger, records } = recording()
  const error = new Error('no')
  const account = {
    limit: 5,
    withdraw: guard(
      function withdraw(amount) {
        if (amount > this.limit) throw error
        return amount
      },
      { logger },
    ),
  }
  t.strictSame(
    [account.withdraw(3), account.withdraw.name, account.withdraw.length, records],
    [3, 'withdraw', 1, []],
  )
  t.throws(() => account.withdraw(9), error)
  t.match(records, [
    {
      level: 50,
      origin: 'guard',
      function: 'withdraw',
      msg: 'withdraw failed',
      err: { message: 'no' },
    },
  ])
})

t.test('a fallback lets a batch go on', async (t) => {
  const { log: logger, records } = recording()
  const parse = (options) =>
    ['1', '{', '3'].map(guard((text) => JSON.parse(text), { logger, ...options }))
  t.strictSame(parse({ fallback: null }), [1, null, 3])
  t.strictSame(parse({ fallback: undefined }), [1, undefined, 3])
  t.strictSame(parse({ fallback: (error) => error.name, level: 'warn', message: 'bad item' }), [
    1,
    'SyntaxError',
    3,
  ])
  t.match(records, [{ level: 50 }, { level: 50 }, { level: 40, msg: 'bad item' }])
})

t.test('every kind of function is covered, and stays its kind', async (t) => {
  const { log: logger, records } = recording()
  const options = { logger, fallback: 'spare' }
  t.equal(await guard(async () => nextTurn().then(boom), options)(), 'spare')

  const generator = guard(function* () {
    boom(yield 1)
  }, options)()
  t.strictSame(
    [generator.next(), generator.next()],
    [
      { value: 1, done: false },
      { value: 'spare', done: true },
    ],
  )

  const stream = guard(async function* () {
    boom(yield 1)
  }, options)()
  t.strictSame(
    [await stream.next(), await stream.next()],
    [
      { value: 1, done: false },
      { value: 'spare', done: true },
    ],
  )

  class Pool {
    static size = 3
    constructor(url) {
      if (!url) boom()
    }
  }
  const Guarded = guard(Pool, options)
  class Sub extends Guarded {}
  t.ok(new Guarded('db') instanceof Pool && new Sub('db') instanceof Sub && Guarded.size === 3)
  t.throws(() => new Guarded(), { message: 'boom' }, 'a constructor cannot return text')
  t.equal(records.length, 4)
})

t.test('a generator that is left early is closed', async (t) => {
  let closed = false
  const [first] = guard(function* () {
    try {
      yield* [1, 2]
    } finally {
      closed = true
    }
  })()
  t.strictSame([first, closed], [1, true])
})

t.test('a query builder stays lazy, and its failure is still caught', async (t) => {
  const { log: logger, records } = recording()
  class Query {
    #steps = []
    where(step) {
      this.#steps.push(step)
      return this
    }
    then(_, reject) {
      reject(new Error(this.#steps.join()))
    }
  }
  const query = attempt(() => new Query(), { logger, fallback: ({ message }) => message })
  await nextTurn()
  t.ok(query instanceof Query && records.length === 0)
  t.equal(await query.where('a').where('b'), 'a,b')
})

t.test('only limits the classes, and the most specific handler wins', async (t) => {
  const { log: logger, records } = recording()
  t.throws(() => attempt(boom, { logger, only: [RangeError], fallback: 1 }), { message: 'boom' })
  t.strictSame(records, [])
  t.equal(attempt(boom, { logger, only: TypeError, fallback: 1 }), 1)
  const handlers = [
    when(Error, () => 'any'),
    when(TypeError, ({ message }) => message),
    when(RangeError, () => 'range'),
  ]
  t.equal(attempt(boom, { logger, handlers }), 'boom')
  t.equal(attempt(boom, { logger, handlers: [when(Error, () => 'any', { level: 'info' })] }), 'any')
  t.throws(() => attempt(boom, { logger, handlers: handlers.slice(2) }), { message: 'boom' })
  t.strictSame(
    records.map(({ level }) => level),
    [50, 40, 30, 50],
  )
})

t.test('cleanup runs after a failure only, and an async call awaits it', async (t) => {
  const { log: logger, records } = recording()
  const steps = []
  const cleanup = (error) =>
    nextTurn().then(() => steps.push(`${error.message} after ${records.length} record`))
  await attempt(async () => 1, { logger, cleanup })
  await t.rejects(attempt(async () => boom(), { logger, cleanup }))
  t.strictSame(steps, ['boom after 1 record'])
})

t.test('a cleanup or a handler that throws is logged too', async (t) => {
  const { log: logger, records } = recording()
  const worse = () => {
    throw new Error('worse')
  }
  t.throws(() => attempt(boom, { logger, cleanup: worse }), { message: 'boom' })
  t.throws(() => attempt(boom, { logger, handlers: [when(Error, worse)] }), { message: 'worse' })
  t.strictSame(
    records.map(({ err }) => err.message),
    ['boom', 'worse', 'boom', 'worse'],
  )
})

t.test('an error is logged once on its way up, and again when it is thrown again', async (t) => {
  for (const thrown of [Object.freeze(new Error('cached')), 'text']) {
    const { log: logger, records } = recording()
    const inner = guard(
      async function inner() {
        throw await nextTurn(thrown)
      },
      { logger },
    )
    const outer = guard(() => inner(), { logger, fallback: null })
    await outer()
    await outer()
    await Promise.all([1, 2].map((id) => withContext({ id }, outer)))
    t.strictSame(
      records.map((record) => [record.function, record.id]),
      [
        ['inner', undefined],
        ['inner', undefined],
        ['inner', 1],
        ['inner', 2],
      ],
    )
  }
})

t.test('an error that a guard logs below the level is left for the next one', async (t) => {
  const { log: logger, records } = recording()
  attempt(guard(boom, { logger, level: 'debug' }), { logger, fallback: null })
  t.match(records, [{ level: 50, err: { message: 'boom' } }])
})
