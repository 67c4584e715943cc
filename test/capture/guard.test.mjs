import { execFile } from 'node:child_process'
import { setImmediate as nextTurn } from 'node:timers/promises'
import { promisify } from 'node:util'
import { attempt, guard, when, withContext } from 'lastword'
import t from 'tap'
import { recording } from '../support/logger.mjs'
import { matchAll } from '../support/match.mjs'
import { runProgram } from '../support/process.mjs'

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
  matchAll(t, records, [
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
  matchAll(t, records, [{ level: 50 }, { level: 50 }, { level: 40, msg: 'bad item' }])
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
  matchAll(t, records, [{ level: 50, err: { message: 'boom' } }])
})

t.test('a promise keeps its own properties', async (t) => {
  const { log: logger, records } = recording()
  const running = guard(promisify(execFile), { logger })('cat', ['-', '/no/such/file'])
  running.child.stdin.end('typed')
  await t.rejects(running, { code: 1, stdout: 'typed' })
  t.strictSame([Object.keys(running), records.length], [['child'], 1])
})

t.test('a promise of a subclass keeps its class, its methods and its private state', async (t) => {
  for (const plainChains of [false, true]) {
    const { log: logger, records } = recording()
    class Task extends Promise {
      static get [Symbol.species]() {
        return plainChains ? Promise : this
      }
      #tags = []
      get tags() {
        return this.#tags
      }
      tag(name) {
        this.#tags.push(name)
        return this
      }
    }
    const task = attempt(() => Task.reject(new Error('no')).tag('a'), { logger, fallback: 'spare' })
    t.equal(task.tag('b'), task)
    t.strictSame(
      [task instanceof Task, task.tags, await task, records.length],
      [true, ['a', 'b'], 'spare', 1],
    )
  }
})

t.test(
  "a failure taken through a promise's method is handled, and one left alone is not",
  async (t) => {
    const { records, stderr } = await runProgram(
      t,
      `
    import { guard } from 'lastword'
    process.on('unhandledRejection', ({ message }) => console.error('unhandled', message))
    function request(name) {
      const promise = Promise.reject(new Error(name))
      return Object.assign(promise, { json: () => promise.then(JSON.parse) })
    }
    const cleanup = ({ message }) => console.error('cleanup', message)
    await guard(request)('caught').json().catch(() => {})
    console.error(await guard(request, { cleanup, fallback: 'spare' })('replaced').json())
    guard(request)('left')`,
    )
    t.equal(stderr, 'cleanup replaced\nspare\nunhandled left\n')
    t.strictSame(
      records.map(({ err }) => err.message),
      ['caught', 'replaced', 'left'],
    )
  },
)

t.test('a class keeps its private statics, and its constructor is guarded', async (t) => {
  const { log: logger, records } = recording()
  class Pool {
    static #size = 1
    static get size() {
      return this.#size
    }
    static set size(size) {
      this.#size = size
    }
    static grow() {
      this.#size += Pool.#size
      return this
    }
    constructor() {
      boom()
    }
  }
  const Guarded = guard(Pool, { logger })
  Guarded.size = 3
  t.equal(Guarded.grow(), Guarded)
  t.equal(Guarded.grow, Guarded.grow)
  t.throws(() => new Guarded(), { message: 'boom' })
  t.strictSame([Guarded.size, records.length], [6, 1])
})

t.test('a constructor gives a fallback that is an object', async (t) => {
  const { log: logger, records } = recording()
  const fallback = { isSpare: true }
  const Pool = guard(
    class {
      url = boom()
    },
    { logger, fallback },
  )
  t.equal(new Pool(), fallback)
  matchAll(t, records, [{ err: { message: 'boom' } }])
})

t.test('a thrown value whose class cannot be read matches no handler', async (t) => {
  const { log: logger, records } = recording()
  const fail = () => {
    throw new Proxy({}, { getPrototypeOf: boom })
  }
  t.equal(attempt(fail, { logger, handlers: [when(TypeError, () => 1)], fallback: 2 }), 2)
  matchAll(t, records, [{ level: 50, msg: 'fail failed' }])
})
