import { ChildProcess } from 'node:child_process'
import dgram from 'node:dgram'
import { errorMonitor, EventEmitter } from 'node:events'
import { ClientRequest, IncomingMessage } from 'node:http'
import net from 'node:net'
import { Readable, Writable } from 'node:stream'
import { patch } from '../../../runtime/patch'
import { CallStack } from '../stacks/call-stack'
import { noteFailure } from '../failed-work'
import { replaceMethod } from '../replace-method'
import { onHttpRequest } from './requests'
import { noteStart, startOf, WORK_DEPTH } from './operations'

/** Node and undici make these as data comes in, with no call of the application. */
const INCOMING = new Set(['ServerHttp2Stream', 'Http2ServerRequest', 'BodyReadable'])

/** Sockets, servers, streams and child processes. Returns the undo. */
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

/** Every emitter's constructor calls EventEmitter.init(), however the program has imported what makes it. */
function watchConstructors(): () => void {
  const kinds = new WeakMap<object, ReturnType<typeof kindOf>>()
  return replaceMethod(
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
        else if (kind === 'work') monitor(emitter, CallStack.take(1, WORK_DEPTH), onError)
        return result
      },
  )
}

function kindOf(emitter: EventEmitter): 'request' | 'work' | 'unwatched' {
  if (emitter instanceof ClientRequest) return 'request'
  if (emitter instanceof ChildProcess) return 'work'
  if (emitter instanceof IncomingMessage || emitter instanceof net.Socket) return 'unwatched'
  const isWork =
    (emitter instanceof Readable || emitter instanceof Writable) &&
    // An emit() of its own might not expect the symbol that is errorMonitor's event.
    emitter.emit === EventEmitter.prototype.emit &&
    !INCOMING.has(emitter.constructor.name)
  return isWork ? 'work' : 'unwatched'
}

type Listener = (this: never, error: unknown) => void

function watchMethod<Target extends EventEmitter>(
  target: Target,
  key: keyof Target & string,
  listener: Listener,
): () => void {
  return replaceMethod(
    target,
    key,
    (original, state) =>
      function (...args) {
        if (state.isOn) monitor(this as Target, CallStack.take(1, WORK_DEPTH), listener)
        return original.apply(this, args)
      },
  )
}

/** errorMonitor sees an error before the listeners do, and does not count as handling it. */
function monitor(emitter: EventEmitter, stack: CallStack, listener: Listener): void {
  noteStart(emitter, stack)
  // Not the emitter's own methods: its constructor may not have finished.
  const { prototype } = EventEmitter
  if (!prototype.listeners.call(emitter, errorMonitor).includes(listener))
    prototype.on.call(emitter, errorMonitor, listener as () => void)
}

function onError(this: EventEmitter, error: unknown): void {
  noteFailure(error, 'other', startOf(this))
}

function onSocketError(this: net.Socket, error: unknown): void {
  const stack = startOf(this)
  // Once a library's connection has had an answer, a pool may have lent it to another caller.
  const isShared = this.bytesRead > 0 && !stack?.isCalledByApp()
  noteFailure(error, 'socket', isShared ? undefined : stack)
}

/**
 * exec() and execFile() make their error in a listener for 'close' and hand it straight to a callback.
 * They set its `cmd` on the way, so a setter that is there for just that event gets to see it.
 */
function watchExec(): () => void {
  return patch(
    ChildProcess.prototype,
    'emit',
    (original) =>
      function (...args) {
        const child = this as ChildProcess
        const emit = (): unknown => original.apply(child, args)
        const hasFailed = args[0] === 'close' && (child.exitCode !== 0 || child.killed)
        if (!hasFailed || 'cmd' in Error.prototype) return emit()
        Reflect.defineProperty(Error.prototype, 'cmd', {
          configurable: true,
          set(this: Error, value: unknown) {
            const plain = { value, writable: true, enumerable: true, configurable: true }
            Reflect.defineProperty(this, 'cmd', plain)
            noteFailure(this, 'other', startOf(child))
          },
        })
        try {
          return emit()
        } finally {
          Reflect.deleteProperty(Error.prototype, 'cmd')
        }
      },
  )
}
