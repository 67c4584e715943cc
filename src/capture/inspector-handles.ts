import type { Runtime, Session } from 'node:inspector'
import { runInThisContext } from 'node:vm'

const GLOBAL_KEY = 'lastword.handles'

/**
 * Turns the inspector's handles into the objects themselves. The inspector's descriptions of them
 * would cost more, and it runs getters to make those.
 */
export class Handles {
  /** An object that both this code and the inspector can reach, to pass values through. */
  private readonly shared: { objects?: unknown[] } = {}
  private sharedId: string | undefined

  constructor(private readonly session: Session) {
    // Under a test runner, `globalThis` is a sandbox that the inspector does not evaluate in.
    const global = runInThisContext('globalThis') as Record<symbol, unknown>
    const key = Symbol.for(GLOBAL_KEY)
    global[key] = this.shared
    // A session of the same thread answers at once.
    const expression = `globalThis[Symbol.for('${GLOBAL_KEY}')]`
    session.post('Runtime.evaluate', { expression }, (error, answer) => {
      if (!error) this.sharedId = answer.result.objectId
    })
    delete global[key]
  }

  /** The inspector's handle of `value`. */
  handleOf(value: object): string | undefined {
    let id: string | undefined
    this.shared.objects = [value]
    const functionDeclaration = 'function () { return this.objects[0] }'
    const call: Runtime.CallFunctionOnParameterType = {
      objectId: this.sharedId,
      functionDeclaration,
    }
    this.session.post('Runtime.callFunctionOn', call, (error, answer) => {
      if (!error) id = answer.result.objectId
    })
    this.shared.objects = undefined
    return id
  }

  /** The values behind `handles`. The list is empty if one is an object of a `vm` context. */
  resolve(handles: Runtime.RemoteObject[]): unknown[] {
    this.session.post('Runtime.callFunctionOn', {
      objectId: this.sharedId,
      functionDeclaration: 'function (...objects) { this.objects = objects }',
      arguments: handles.map(({ objectId, unserializableValue, value }) => ({
        objectId,
        unserializableValue,
        value: value as unknown,
      })),
      silent: true,
    })
    const { objects = [] } = this.shared
    this.shared.objects = undefined
    return objects
  }
}
