// A small Fastify service. `npm run demo` starts it and sends it requests.
import { readFile } from 'node:fs/promises'
import net from 'node:net'
import { fileURLToPath } from 'node:url'
import Fastify from 'fastify'
import { captureExceptions, captureOrigins, captureWarnings, createLogger } from 'lastword'
import { file, pretty } from 'lastword/transports'

const log = createLogger({
  name: 'orders',
  transports: [
    pretty({ ignore: 'pid,hostname,req,res' }),
    file({ path: process.env.LOG_FILE ?? 'orders.log' }),
  ],
})
captureWarnings(true)
captureExceptions()
captureOrigins()

async function loadPrices(region) {
  try {
    return JSON.parse(await readFile(new URL(`prices-${region}.json`, import.meta.url), 'utf8'))
  } catch (cause) {
    throw new Error(`no price list for ${region}`, { cause })
  }
}

const app = Fastify({ loggerInstance: log })

app.get('/prices', async (request, reply) => {
  try {
    return await loadPrices('eu')
  } catch (err) {
    request.log.exception(err, 'could not price the order', { apiKey: request.query.key })
    return reply.code(503).send({ error: 'try again later' })
  }
})

function connectToStock() {
  // Nothing listens there. The error's own stack has no line of this file, or of any but Node's.
  const socket = net.connect(fileURLToPath(new URL('stock.sock', import.meta.url)))
  return new Promise((resolve, reject) => socket.on('connect', resolve).on('error', reject))
}

app.get('/stock', async (request, reply) => {
  try {
    await connectToStock()
    return { inStock: true }
  } catch (err) {
    request.log.exception(err, 'could not check the stock')
    return reply.code(502).send({ error: 'the stock is unknown' })
  }
})

app.get('/receipt', async () => {
  const text = await Promise.resolve('Thank you')
  // Node has deprecated this constructor, and says so with a process warning.
  return new Buffer(text).toString('base64')
})

app.post('/ledger', async (request) => {
  const { debit, credit } = request.body
  if (debit !== credit) request.log.fatal(new RangeError(`the ledger is off by ${debit - credit}`))
  return { balanced: true }
})

const address = await app.listen({ host: '127.0.0.1', port: Number(process.env.PORT ?? 0) })
process.send?.(address)
