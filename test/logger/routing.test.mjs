// Which transport and which logger a record ends up in.
import { createLogger, getLogger, setDefaultLogger } from 'lastword'
import { memory } from 'lastword/transports'
import t from 'tap'

const messages = ({ records }) => records.map(({ msg }) => msg)

t.test('a record that only a more verbose transport takes is a breadcrumb too', async (t) => {
  const [usual, verbose] = [memory(), memory({ level: 'debug' })]
  const log = createLogger({ level: 'info', breadcrumbs: 5, transports: [usual, verbose] })
  log.debug('step')
  log.error('failed')
  t.strictSame([messages(usual), messages(verbose)], [['failed'], ['step', 'failed']])
  t.strictSame(messages({ records: usual.records[0].breadcrumbs }), ['step'])
})

t.test("a transport's level applies when pino's write() makes the record", async (t) => {
  for (const options of [{ mixin: () => ({ a: 1 }) }, { hooks: { streamWrite: (line) => line } }]) {
    const [usual, errors] = [memory(), memory({ level: 'error' })]
    const log = createLogger({ level: 'debug', ...options, transports: [usual, errors] })
    for (const level of ['debug', 'info', 'error']) log[level](level)
    t.strictSame([messages(usual), messages(errors)], [['debug', 'info', 'error'], ['error']])
  }
})

t.test('each call that leads to itself is reported, once', async (t) => {
  const reports = []
  const log = createLogger({ transports: [memory()], onError: (error) => reports.push(error) })
  const endless = {
    get again() {
      log.info(endless)
      return log.info(endless)
    },
  }
  log.info(endless)
  t.equal(reports.length, 1)
  log.info(endless)
  t.equal(reports.length, 2)
})

t.test('the next logger becomes the default once the default is closed', async (t) => {
  const [first, second, third] = [memory(), memory(), memory()]
  const log = createLogger({ level: 'info', transports: [first] })
  setDefaultLogger(log)
  createLogger({ level: 'info', transports: [second] })
  getLogger('db').info('before')
  await log.close()
  createLogger({ level: 'info', transports: [third] })
  getLogger('db').info('after')
  t.strictSame([first, second, third].map(messages), [['before'], [], ['after']])
})
