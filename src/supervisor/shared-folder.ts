import { openSync, readFileSync, writeFileSync, writeSync } from 'node:fs'
import path from 'node:path'
import type { MemoryNotice } from '../capture/memory/notice'
import type { EndingNotice } from '../lifecycle/process-events'

// The program and its supervisor share a private folder. Unlike a descriptor, its name gets through
// a wrapper such as npm, and the program cannot mistake it for an IPC channel.

/** The environment variable that names the folder. */
export const FOLDER_VARIABLE = 'LASTWORD_RUN'

/** The environment variable by which the program tells its child processes which stdout it has. */
export const STDOUT_VARIABLE = 'LASTWORD_STDOUT'

const STATUS_FILE = 'note.json'
const MEMORY_FILE = 'memory.json'
/** Each status is padded to this length, so that one write replaces the last. */
const STATUS_LENGTH = 8192

/** What the program says of itself: once when it starts, and again if lastword ends it. */
export interface ProgramStatus {
  pid: number
  /** Where Node writes its diagnostic report. */
  reportFolder: string
  ending?: EndingNotice
}

/** Opens the status file at once, because a program that crashes may have run out of descriptors. */
export function statusWriter(folder: string): (status: ProgramStatus) => void {
  const descriptor = openSync(path.join(folder, STATUS_FILE), 'w')
  return (status) => {
    try {
      writeSync(descriptor, JSON.stringify(status).padEnd(STATUS_LENGTH), 0)
    } catch {
      // The disk is full. At worst the supervisor adds a second crash record.
    }
  }
}

/** Keeps the finding of captureMemory() for the supervisor. Undefined clears it. */
export function writeMemoryNotice(folder: string, notice: unknown): void {
  try {
    writeFileSync(path.join(folder, MEMORY_FILE), JSON.stringify(notice) ?? '')
  } catch {
    // The finding is in the program's own log already.
  }
}

/** There is no status if the command started no Node program. */
export const readStatus = (folder: string): ProgramStatus | undefined =>
  readJson(folder, STATUS_FILE)

export const readMemoryNotice = (folder: string): MemoryNotice | undefined =>
  readJson(folder, MEMORY_FILE)

function readJson<Content>(folder: string, name: string): Content | undefined {
  try {
    return JSON.parse(readFileSync(path.join(folder, name), 'utf8')) as Content
  } catch {
    return undefined
  }
}
