// Lambda's side of the Runtime API. It freezes the process between calls, and kills it at a timeout.
import { randomUUID } from 'node:crypto'
import { EventEmitter, once } from 'node:events'
import http from 'node:http'
import path from 'node:path'
import { text } from 'node:stream/consumers'
import { node, start } from '../../support/process.mjs'

const CLIENT = process.env.LAMBDA_RIC ?? path.join(import.meta.dirname, 'client.mjs')

/** Starts the function `handler` of app.mjs in `cwd`. */
export async function startFunction(t, cwd, env) {
  const events = new EventEmitter()
  /** The response to the client's request for the next event, while the process is frozen. */
  let waiting
  let outcome

  const server = http.createServer(async (request, response) => {
    const kind = path.basename(request.url)
    if (kind === 'next') {
      app.child.kill('SIGSTOP')
      waiting = response
      return events.emit('frozen')
    }
    const body = await text(request).catch(() => '')
    outcome = { [kind]: kind === 'error' ? JSON.parse(body) : body }
    response.writeHead(202, { 'content-type': 'application/json' }).end('{"status":"OK"}')
  })
  server.keepAliveTimeout = server.requestTimeout = 0
  await once(server.listen(0, '127.0.0.1'), 'listening')
  t.teardown(() => server.close().closeAllConnections())

  const app = start(t, node, [CLIENT, 'app.handler'], {
    cwd,
    env: {
      AWS_LAMBDA_RUNTIME_API: `127.0.0.1:${server.address().port}`,
      AWS_LAMBDA_FUNCTION_NAME: 'app',
      AWS_LAMBDA_FUNCTION_VERSION: '$LATEST',
      AWS_LAMBDA_FUNCTION_MEMORY_SIZE: '128',
      AWS_LAMBDA_LOG_GROUP_NAME: 'app',
      AWS_LAMBDA_LOG_STREAM_NAME: 'app',
      LAMBDA_TASK_ROOT: cwd,
      _HANDLER: 'app.handler',
      ...env,
    },
  })
  const frozenOrEnded = () => waiting ?? Promise.race([once(events, 'frozen'), app.ended])

  /** Gives `response` or `error`, once the process is frozen again or has ended. */
  async function invoke(event, timeoutMs = 120_000) {
    await frozenOrEnded()
    if (!waiting) throw new Error(`the function has ended: ${JSON.stringify(await app.ended)}`)
    const id = randomUUID()
    const response = waiting
    waiting = outcome = undefined
    const timer = setTimeout(() => app.child.kill('SIGKILL'), timeoutMs)
    app.child.kill('SIGCONT')
    response.setHeader('lambda-runtime-aws-request-id', id)
    response.setHeader('lambda-runtime-deadline-ms', Date.now() + timeoutMs)
    response.setHeader('lambda-runtime-invoked-function-arn', 'arn:aws:lambda:local:0:function:app')
    response.setHeader('content-type', 'application/json').end(JSON.stringify(event))
    await frozenOrEnded()
    clearTimeout(timer)
    return { id, ...outcome }
  }

  /** Ends the process, by default with no chance to write more, and gives all that it has printed. */
  async function end(signal = 'SIGKILL') {
    app.child.kill(signal)
    app.child.kill('SIGCONT')
    const { stdout, stderr, exitCode, signal: endedBy } = await app.ended
    const lines = stdout.split('\n').filter((line) => line.startsWith('{'))
    return {
      stdout,
      stderr,
      exitCode,
      signal: endedBy,
      records: lines.map((line) => JSON.parse(line)),
    }
  }
  return { ...app, invoke, end }
}
