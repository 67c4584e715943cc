// A runtime client for Lambda's Runtime API, which treats a handler as AWS's does for Node 20 and 22.
import { once } from 'node:events'
import http from 'node:http'
import path from 'node:path'
import { text } from 'node:stream/consumers'
import { format } from 'node:util'

const STREAMING = Symbol.for('aws.lambda.runtime.handler.streaming')
const API = `http://${process.env.AWS_LAMBDA_RUNTIME_API}/2018-06-01/runtime`

const open = (method, route) => http.request(`${API}/${route}`, { method, agent: false })

async function ask(method, route, body) {
  const [response] = await once(open(method, route).end(body), 'response')
  return { headers: response.headers, body: await text(response) }
}

let id
let onEmptyLoop

function postError(label, error) {
  const report = JSON.stringify({ errorType: error?.name, errorMessage: error?.message ?? error })
  console.error(label, `\t${report}`)
  return ask('POST', id ? `invocation/${id}/error` : 'init/error', report)
}

for (const method of ['log', 'info', 'warn', 'error']) {
  console[method] = (...args) =>
    void process.stdout.write(`${new Date().toISOString()}\t${id}\t${method}\t${format(...args)}\n`)
}
process.on('uncaughtException', (error) =>
  postError('Uncaught Exception', error).then(() => process.exit(129)),
)
process.on('unhandledRejection', (error) =>
  postError('Unhandled Promise Rejection', error).then(() => process.exit(128)),
)
process.on('beforeExit', () => onEmptyLoop?.())
globalThis.awslambda = {
  streamifyResponse: (handler) => Object.assign(handler, { [STREAMING]: 'response' }),
}

const [file, name] = process.argv[2].split('.')
const { [name]: handler } = await import(path.resolve(`${file}.mjs`))

async function next() {
  const { headers, body } = await ask('GET', 'invocation/next')
  id = headers['lambda-runtime-aws-request-id']
  const context = {
    awsRequestId: id,
    getRemainingTimeInMillis: () => headers['lambda-runtime-deadline-ms'] - Date.now(),
    callbackWaitsForEmptyEventLoop: true,
  }
  if (handler[STREAMING]) {
    const stream = open('POST', `invocation/${id}/response`)
    const answered = once(stream, 'response')
    await handler(JSON.parse(body), stream, context)
    await text((await answered)[0])
    return void next()
  }

  let isDone = false
  function done(error, result = null) {
    if (isDone) return
    isDone = true
    onEmptyLoop = undefined
    const posted = error
      ? postError('Invoke Error', error)
      : ask('POST', `invocation/${id}/response`, JSON.stringify(result))
    posted.then(next)
  }
  function callback(error, result) {
    if (error || !context.callbackWaitsForEmptyEventLoop) done(error, result)
    else onEmptyLoop = () => done(null, result)
  }
  Object.assign(context, {
    done,
    succeed: (result) => done(null, result),
    fail: (error) => done(error),
  })
  onEmptyLoop = done
  try {
    handler(JSON.parse(body), context, callback)?.then?.(context.succeed, context.fail)
  } catch (error) {
    done(error)
  }
}
next()
