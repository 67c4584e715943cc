import { ChildProcess } from 'node:child_process'
import dgram from 'node:dgram'
import { errorMonitor, EventEmitter } from 'node:events'
import { ClientRequest, IncomingMessage } from 'node:http'
import net from 'node:net'
import { Readable, Writable } from 'node:stream'
import { patch, patchDirectly } from '../../../runtime/patch'
import { CallStack } from '../stacks/call-stack'
import { recordFailure, setStartStack, STACK_DEPTH, startStackOf } from './operations'
import { onHttpRequest } from './requests'

type ErrorListener = (this: never, error: unknown) => void

/** Node and undici create these streams as data comes in, so their stacks have no application frame. */
const INCOMING_STREAMS = new Set(['ServerHttp2Stream', 'Http2ServerRequest', 'BodyReadable'])

/** Watches sockets, servers, streams and child processes. Returns the undo. */
export function watchEmitters(): () => void {
  const undo = [
    watchConstructors(),
    watchMethod(net.Socket.prototype, 'connect', onSocketError),
    watchMethod(dgram.Socket.prototype, 'bind', onError),
    watchMethod(net.Server.prototype, 'listen', onError),
    watchExec(),
  ]
  return () => undo.forEach((step) => step())
}

/** Every emitter's constructor calls EventEmitter.init(), however the program has imported its class. */
function watchConstructors(): () => void {
  const kinds = new WeakMap<object, ReturnType<typeof kindOf>>()
  return patchDirectly(
    EventEmitter,
    'init',
    (init, state) =>
      function (...args) {
        const result = init.apply(this, args)
        const prototype = state.isOn && (Object.getPrototypeOf(this) as EventEmitter | null)
        if (!prototype) return result
        const emitter = this as EventEmitter
        let kind = kinds.get(prototype)
        if (!kind) kinds.set(prototype, (kind = kindOf(emitter)))
        if (kind === 'request') onHttpRequest(emitter)
        else if (kind === 'operation') monitor(emitter, CallStack.capture(1, STACK_DEPTH), onError)
        return result
      },
  )
}

function kindOf(emitter: EventEmitter): 'request' | 'operation' | 'ignored' {
  if (emitter instanceof ClientRequest) return 'request'
  if (emitter instanceof ChildProcess) return 'operation'
  if (emitter instanceof IncomingMessage || emitter instanceof net.Socket) return 'ignored'
  const isOperation =
    (emitter instanceof Readable || emitter instanceof Writable) &&
    // An overridden emit() might not expect a symbol, such as errorMonitor, as the event.
    emitter.emit === EventEmitter.prototype.emit &&
    !INCOMING_STREAMS.has(emitter.constructor.name)
  return isOperation ? 'operation' : 'ignored'
}

function watchMethod<Target extends EventEmitter>(
  target: Target,
  key: keyof Target & string,
  listener: ErrorListener,
): () => void {
  return patchDirectly(
    target,
    key,
    (original, state) =>
      function (...args) {
        if (state.isOn) monitor(this as Target, CallStack.capture(1, STACK_DEPTH), listener)
        return original.apply(this, args)
      },
  )
}

/** A listener for errorMonitor sees an error before the others do, and does not count as handling it. */
function monitor(emitter: EventEmitter, stack: CallStack, listener: ErrorListener): void {
  setStartStack(emitter, stack)
  // The emitter's own methods may not work yet, because its constructor may not have finished.
  const { prototype } = EventEmitter
  if (!prototype.listeners.call(emitter, errorMonitor).includes(listener))
    prototype.on.call(emitter, errorMonitor, listener as () => void)
}

function onError(this: EventEmitter, error: unknown): void {
  recordFailure(error, 'other', startStackOf(this))
}

function onSocketError(this: net.Socket, error: unknown): void {
  const stack = startStackOf(this)
  // Once a library's connection has received data, a pool may have given it to another caller.
  const isShared = this.bytesRead > 0 && !stack?.isCalledByApp()
  recordFailure(error, 'socket', isShared ? undefined : stack)
}

/**
 * exec() and execFile() create their error in a listener for 'close' and pass it straight to a
 * callback. They set its `cmd` first, so a setter that exists only during that event sees the error.
 */
function watchExec(): () => void {
  return patch(
    ChildProcess.prototype,
    'emit',
    (emit) =>
      function (...args) {
        const child = this as ChildProcess
        const hasFailed = args[0] === 'close' && (child.exitCode !== 0 || child.killed)
        if (!hasFailed || 'cmd' in Error.prototype) return emit.apply(child, args)
        Reflect.defineProperty(Error.prototype, 'cmd', {
          configurable: true,
          set(this: Error, value: unknown) {
            const plain = { value, writable: true, enumerable: true, configurable: true }
            Reflect.defineProperty(this, 'cmd', plain)
            recordFailure(this, 'other', startStackOf(child))
          },
        })
        try {
          return emit.apply(child, args)
        } finally {
          Reflect.deleteProperty(Error.prototype, 'cmd')
        }
      },
  )
}
