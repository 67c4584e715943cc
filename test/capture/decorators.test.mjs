import t from 'tap'
import ts from 'typescript'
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
