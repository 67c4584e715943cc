import { transformSync } from 'esbuild'
import { guarded } from 'lastword'
import t from 'tap'
import ts from 'typescript'
import { recording } from '../support/logger.mjs'
import { runProgram } from '../support/process.mjs'

const SOURCE = `
  import 'reflect-metadata'
  import { guarded } from 'lastword'

  // As NestJS's SetMetadata does it: on the function itself.
  const route = (path) => (target, _key, descriptor) => {
    Reflect.defineMetadata('path', path, descriptor ? descriptor.value : target)
  }

  class Prices {
    #base = 10
    @guarded({ fallback: 0 })
    @route('/price')
    price(quantity, _unused) {
      if (quantity < 0) throw new RangeError('negative')
      return this.#base * quantity
    }
  }

  @guarded()
  @route('/orders')
  class Orders {
    constructor(url) {
      if (!url) throw new Error('no url')
    }
    static create() {
      throw new Error('static')
    }
    async place() {
      throw new Error('async')
    }
  }

  const { price } = Prices.prototype
  const orders = new Orders('db')
  const failures = [() => new Orders(), () => Orders.create(), () => orders.place()]
  console.error(JSON.stringify([
    new Prices().price(2), new Prices().price(-1), price.name, price.length, Reflect.getMetadata('path', price),
    Orders.name, orders instanceof Orders, Reflect.getMetadata('path', orders.constructor),
    (await Promise.allSettled(failures.map(async (fail) => fail()))).map(({ reason }) => reason.message),
  ]))`

for (const experimentalDecorators of [false, true]) {
  t.test(
    `@guarded keeps a method or class as it was, with experimentalDecorators: ${experimentalDecorators}`,
    async (t) => {
      const compilerOptions = { target: 'es2022', module: 'es2022', experimentalDecorators }
      const { records, stderr } = await runProgram(
        t,
        ts.transpileModule(SOURCE, { compilerOptions }).outputText,
      )
      t.strictSame(JSON.parse(stderr), [
        20,
        0,
        'price',
        2,
        '/price',
        'Orders',
        true,
        '/orders',
        ['no url', 'static', 'async'],
      ])
      t.strictSame(
        records.map((record) => record.function),
        [
          experimentalDecorators ? 'Prices.price' : 'price',
          'new Orders',
          'Orders.create',
          'Orders.place',
        ],
      )
    },
  )
}

const COMPILERS = {
  tsc: (source, target, experimentalDecorators) =>
    ts.transpileModule(source, { compilerOptions: { target, experimentalDecorators } }).outputText,
  esbuild: (source, target, experimentalDecorators, extra) =>
    transformSync(source, {
      loader: 'ts',
      target,
      tsconfigRaw: { compilerOptions: { experimentalDecorators } },
      ...extra,
    }).code,
  tsx: (...args) => COMPILERS.esbuild(...args, { keepNames: true, minifyWhitespace: true }),
}

const SETTINGS = Object.keys(COMPILERS).flatMap((compiler) =>
  ['es2022', 'es2017'].flatMap((target) =>
    [false, true].map((experimental) => ({ compiler, target, experimental })),
  ),
)

/** Compiles a guarded class with these members, and says which failures of it are logged. */
function decorate(t, members, { compiler, target, experimental }) {
  const { log: logger, records } = recording()
  const source = `
    @guarded({ logger })
    class Counter {
      constructor(bad) { if (bad) throw new Error('constructor') }
      static fail() { throw new Error('method') }
      ${members}
    }`
  const code = COMPILERS[compiler](source, target, experimental)
  const Counter = new Function('guarded', 'logger', `${code}\nreturn Counter`)(guarded, logger)
  t.throws(() => Counter.fail(), { message: 'method' })
  t.throws(() => new Counter(true), { message: 'constructor' })
  return { Counter, logged: records.map(({ err }) => err.message) }
}

t.test('private statics work in a guarded class, however it is compiled', async (t) => {
  const kinds = [
    (self) => `static #n = 6; static read() { return ++${self}.#n }`,
    (self) => `static #m() { return 7 } static read() { return ${self}.#m() }`,
    (self) => `static get #g() { return 7 } static read() { return ${self}.#g }`,
    (self) => `static #n = 7; static get n() { return ${self}.#n } static read() { return this.n }`,
    (self) => `static #n = 7; @guarded() static read() { return ${self}.#n }`,
  ]
  const classes = [
    ...kinds.flatMap((kind) => [kind('this'), kind('Counter')]),
    ...['Counter', 'this.constructor'].map(
      (self) => `static #n = 7; n() { return ${self}.#n } static read() { return new this().n() }`,
    ),
  ]
  for (const settings of SETTINGS) {
    const results = classes.map((members) => {
      const { Counter, logged } = decorate(t, members, settings)
      return [Counter.read(), logged[0]]
    })
    t.strictSame(results, Array(classes.length).fill([7, 'method']), JSON.stringify(settings))
  }
})

t.test('the constructor stays guarded wherever the class can be replaced', async (t) => {
  const ofInstances = `#n = 7; n() { return this.#n } static of(one) { return one.#n }`
  const ofClass = `static #n = 7; static read() { return this.#n }`
  for (const settings of SETTINGS) {
    const { compiler, target, experimental } = settings
    const replaceable =
      compiler === 'tsc'
        ? !experimental || target === 'es2022'
        : !experimental && target === 'es2022'
    t.strictSame(
      [decorate(t, ofInstances, settings).logged, decorate(t, ofClass, settings).logged],
      [['method', 'constructor'], replaceable ? ['method', 'constructor'] : ['method']],
      JSON.stringify(settings),
    )
  }
})
