// What is timed. Each takes a logger and returns the function for one iteration.
import fs from 'node:fs'
import { createRequire } from 'node:module'

const ORDER = {
  id: 'ord_20261221_000123',
  customer: {
    id: 4711,
    name: 'Ada Example',
    email: 'ada@example.com',
    address: { street: '1 Example Road', city: 'Exampleton', zip: '12345' },
  },
  items: Array.from({ length: 14 }, (_, index) => ({
    sku: `SKU-${1000 + index}`,
    title: `Article number ${index}`,
    quantity: index + 1,
    cents: 1999 + index,
    gift: index % 2 === 0,
    tags: ['sale', 'new'],
    depot: 'north',
  })),
}

function query(n) {
  throw new RangeError(`row ${n} is out of range`)
}

function load(n) {
  try {
    query(n)
  } catch (cause) {
    throw new Error(`could not load order ${n}`, { cause })
  }
}

/** Deep enough that both errors have V8's full 10 frames. */
const descend = (depth, fail, n) => (depth === 0 ? fail(n) : descend(depth - 1, fail, n))

function throwAndLog(exception, fail, n) {
  try {
    descend(10, fail, n)
  } catch (error) {
    exception(error)
  }
}

/** A module of `count` functions that each throw from a line of their own. */
function places(count, path) {
  const body = (index) =>
    `(n) => { try { throw new RangeError('row ' + n) } catch (cause) { throw new Error('load ${index}', { cause }) } },`
  fs.writeFileSync(
    `${path}.cjs`,
    `module.exports = [\n${Array.from({ length: count }, (_, index) => body(index)).join('\n')}\n]`,
  )
  return createRequire(import.meta.url)(`${path}.cjs`)
}

export const WORK = {
  fields:
    ({ log }) =>
    (n) =>
      log.info({ n, user: 'ada', path: '/orders/123', ok: true }, 'request handled'),
  /** Longer strings, with the characters at which the search for secrets looks closer. None has one. */
  text:
    ({ log }) =>
    (n) =>
      log.info(
        {
          n,
          email: 'ada@example.com',
          link: 'https://example.com/orders/123?page=2',
          by: 'Bob Young',
        },
        'the job has been submitted, and will be billed in July',
      ),
  disabled:
    ({ log }) =>
    (n) =>
      log.debug({ n, user: 'ada', path: '/orders/123', ok: true }, 'request handled'),
  child:
    ({ log }) =>
    (n) =>
      log.child({ reqId: n, route: '/orders' }).info('request handled'),
  nested:
    ({ log }) =>
    (n) =>
      log.info({ n, order: ORDER }, 'order placed'),
  error:
    ({ exception }) =>
    (n) =>
      throwAndLog(exception, load, n),

  'new place'({ exception }, count, path) {
    const failing = places(count, path)
    return (n) => throwAndLog(exception, failing[n], n)
  },

  /** Each error has a message and a stack of its own. */
  distinct:
    ({ exception }) =>
    (n) => {
      const name = `handler${n}`
      throwAndLog(exception, { [name]: () => query(n) }[name], n)
    },
}
