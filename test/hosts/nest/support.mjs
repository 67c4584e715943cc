// Builds and starts Nest applications. For another version of Nest, install it in a folder of its own
// and name that folder's node_modules in NEST_MODULES.
import fs from 'node:fs'
import path from 'node:path'
import t from 'tap'
import ts from 'typescript'
import { node, project, root, start } from '../../support/process.mjs'

const MODULES = process.env.NEST_MODULES ?? path.join(root, 'test/hosts/node_modules')

export const ADAPTERS = {
  express: `new (await import('@nestjs/platform-express')).ExpressAdapter()`,
  fastify: `new (await import('@nestjs/platform-fastify')).FastifyAdapter()`,
}

export const LISTEN = `
  await app.listen(0, '127.0.0.1')
  console.error('listening on ' + app.getHttpServer().address().port)`

// lastword is copied and not linked, so that it finds the application's Nest as it does once installed.
const dir = project(t)
const installed = (name) => path.join(dir, 'node_modules', name)
fs.unlinkSync(installed('lastword'))
for (const name of ['dist', 'package.json'])
  fs.cpSync(path.join(root, name), installed(`lastword/${name}`), { recursive: true })
for (const name of ['@nestjs', 'class-validator', 'nestjs-pino', 'rxjs', 'ws'])
  fs.symlinkSync(path.join(MODULES, name), installed(name))

let count = 0

/** Compiles TypeScript as a Nest project does, and starts it. */
export function startNest(t, source, { env, module = 'ESNext' } = {}) {
  const name = `app${++count}`
  const file = `${name}.${module === 'CommonJS' ? 'cjs' : 'mjs'}`
  const { outputText } = ts.transpileModule(source, {
    fileName: `${name}.ts`,
    compilerOptions: {
      module,
      target: 'ES2022',
      experimentalDecorators: true,
      emitDecoratorMetadata: true,
      inlineSourceMap: true,
    },
  })
  fs.writeFileSync(path.join(dir, `${name}.ts`), source)
  fs.writeFileSync(path.join(dir, file), outputText)
  return start(t, node, [file], { cwd: dir, env })
}

/** Makes a request. The connection is kept alive, as a proxy's is. */
export async function request(app, path, init) {
  const [, port] = await app.printed(/listening on (\d+)\n/, 'stderr')
  const response = await fetch(`http://127.0.0.1:${port}${path}`, { redirect: 'manual', ...init })
  const { status, headers } = response
  const text = await response.text().catch(() => 'cut off')
  return { status, type: headers.get('content-type'), id: headers.get('x-request-id'), text }
}

/** Ends an app that has called enableShutdownHooks(), and gives its run. */
export function stop(app) {
  app.child.kill('SIGTERM')
  return app.ended
}

/** The line of the application that a record points at. */
export const sourceOf = ({ err }) =>
  [...err.frames, ...(err.site?.frames ?? [])].findLast((frame) => frame.inApp)?.source
