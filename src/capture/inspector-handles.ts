import type { Runtime, Session } from 'node:inspector'
import { runInThisContext } from 'node:vm'

const HANDOVER = 'lastword.handles'

/**
 * Turns the inspector's handles into the objects themselves. Its own descriptions of them would
 * cost more, and it runs getters to make them.
 */
export class Handles {
  private readonly tray: { objects?: unknown[] } = {}
  private trayId: string | undefined

  constructor(private readonly session: Session) {
    // Under a test runner, `globalThis` is a sandbox that the inspector does not evaluate in.
    const global = runInThisContext('globalThis') as Record<symbol, unknown>
    const key = Symbol.for(HANDOVER)
    global[key] = this.tray
    // A session of the same thread answers at once.
    const expression = `globalThis[Symbol.for('${HANDOVER}')]`
    session.post('Runtime.evaluate', { expression }, (error, answer) => {
      if (!error) this.trayId = answer.result.objectId
    })
    delete global[key]
  }

  /** The inspector's handle of `value`. */
  handleOf(value: object): string | undefined {
    let id: string | undefined
    this.tray.objects = [value]
    const functionDeclaration = 'function () { return this.objects[0] }'
    const call: Runtime.CallFunctionOnParameterType = { objectId: this.trayId, functionDeclaration }
    this.session.post('Runtime.callFunctionOn', call, (error, answer) => {
      if (!error) id = answer.result.objectId
    })
    this.tray.objects = undefined
    return id
  }

  /** Gives none for objects of a `vm` context. */
  resolve(handles: Runtime.RemoteObject[]): unknown[] {
    this.session.post('Runtime.callFunctionOn', {
      objectId: this.trayId,
      functionDeclaration: 'function (...objects) { this.objects = objects }',
      arguments: handles.map(({ objectId, unserializableValue, value }) => ({
        objectId,
        unserializableValue,
        value: value as unknown,
      })),
      silent: true,
    })
    const { objects = [] } = this.tray
    this.tray.objects = undefined
    return objects
  }
}
