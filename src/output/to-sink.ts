import { isMainThread } from 'node:worker_threads'
import { PM2_MODE } from '../runtime/pm2'
import { CustomSink } from './custom-sink'
import { DescriptorSink } from './descriptor-sink'
import type { Level } from './levels'
import { Sink } from './sink'
import { requiredStream, sharedWriter } from './standard-streams'
import { isTerminal } from './terminal'
import type { Transport } from './transport'

const sinks = new WeakMap<Transport, Sink>()

/** Wraps a user's own transport in a Sink. The same object always gets the same one. */
export function toSink(transport: Transport): Sink {
  if (transport instanceof Sink) return transport
  let sink = sinks.get(transport)
  if (!sink) sinks.set(transport, (sink = adapt(transport)))
  return sink
}

function adapt(transport: Transport): Sink {
  // As streams, these two would lose what they hold when the process ends.
  if (transport === process.stdout) return descriptorSink('stdout', 1)
  if (transport === process.stderr) return descriptorSink('stderr', 2)
  return new CustomSink(transport)
}

/** The transport for a descriptor that lastword did not open, such as stdout. */
export function descriptorSink(
  name: string,
  fd: number,
  options: { level?: Level; buffer?: boolean } = {},
): Sink {
  const stream = requiredStream(fd) ?? (fd === 1 ? replacedStdout() : undefined)
  if (stream) return new StandardStreamSink(stream, name, options.level, fd)
  if (PM2_MODE === 'fork') {
    const { Pm2ForkSink, pm2LogFile } = require('./pm2-fork') as typeof import('./pm2-fork')
    const logFile = pm2LogFile(fd)
    if (logFile) return new Pm2ForkSink(logFile, name, sharedWriter(fd), options)
  }
  return new DescriptorSink(name, sharedWriter(fd), options)
}

/** Test runners collect output by replacing write(). pino writes there, so lastword does too. */
function replacedStdout(): NodeJS.WriteStream | undefined {
  if (!isMainThread) return undefined
  const original = Object.getPrototypeOf(process.stdout) as NodeJS.WriteStream
  return process.stdout.write === original.write ? undefined : process.stdout
}

/** Writes through process.stdout or process.stderr, and never ends it. */
class StandardStreamSink extends CustomSink {
  constructor(
    stream: NodeJS.WriteStream,
    name: string,
    level: Level | undefined,
    private readonly fd: number,
  ) {
    super({ write: (line) => stream.write(line) }, name, level)
  }

  override get onTerminal(): boolean {
    return isTerminal(this.fd)
  }
}
