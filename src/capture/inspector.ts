import { messageOf } from '../record/read'

type Inspector = typeof import('node:inspector')

/** Loads node:inspector on first use, which keeps it out of lastword's import time. */
export const loadInspector = (): Inspector => require('node:inspector') as Inspector

/** Throws if Node was built without an inspector, or if its permission model forbids the use of it. */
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
