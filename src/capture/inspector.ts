import { messageOf } from '../record/read'

export type Inspector = typeof import('node:inspector')

export const loadInspector = (): Inspector => require('node:inspector') as Inspector

/** Node can be built without an inspector, and its permission model can forbid the use of it. */
export function checkInspector(owner: string): void {
  try {
    const session = new (loadInspector().Session)()
    session.connect()
    session.disconnect()
  } catch (cause) {
    throw new Error(`${owner} needs node:inspector: ${messageOf(cause)}`, { cause })
  }
}

/** Whether a debugger could be attached. Node does not say whether one is. */
export const isDebuggable = (): boolean => loadInspector().url() !== undefined
