// One measurement, in a process of its own: node child.mjs WORK LOGGER COUNT FILE
import { LOGGERS } from './loggers.mjs'
import { WORK } from './work.mjs'

const BATCH = 50
const [work, name, given, path] = process.argv.slice(2)
const count = Number(given)
// Some peers do not keep the process alive while they flush.
process.channel.ref()
const logger = await LOGGERS[name](path)

if (work === 'serve') {
  const { default: Fastify } = await import('fastify')
  const app = Fastify({ loggerInstance: logger.log }).get('/', async () => ({ hello: 'world' }))
  process.send(await app.listen({ host: '127.0.0.1', port: 0 }))
  await new Promise((resolve) => process.once('disconnect', resolve))
  await app.close()
  await logger.finish()
} else {
  const step = WORK[work](logger, count, path)
  const runBatch = (from, to) => {
    for (let n = from; n < to; n++) step(n)
  }
  const start = performance.now()
  for (let done = 0; done < count;) {
    const to = Math.min(done + (logger.breathe ? BATCH : count), count)
    runBatch(done, to)
    await logger.breathe?.(to)
    done = to
  }
  await logger.finish()
  process.send(
    { ms: performance.now() - start, peakMiB: process.resourceUsage().maxRSS / 1024 },
    () => process.disconnect(),
  )
}
