import { openSync, readFileSync, writeFileSync, writeSync } from 'node:fs'
import path from 'node:path'
import type { MemoryNotice } from '../capture/memory/notice'
import type { EndingNotice } from '../lifecycle/process-events'

// The program and its supervisor share a private folder. Unlike a descriptor, its name gets through
// a wrapper such as npm, and the program cannot mistake it for an IPC channel.

/** The variable that names the folder. */
export const MAILBOX = 'LASTWORD_RUN'

/** The variable by which the program tells those that it starts which stdout is its own. */
export const PROGRAM_STDOUT = 'LASTWORD_STDOUT'

const NOTE_FILE = 'note.json'
const MEMORY_FILE = 'memory.json'
/** Each note is padded to this length, so that one write replaces the last. */
const NOTE_LENGTH = 8192

/** What the program says of itself: once when it starts, and again if lastword ends it. */
export interface Note {
  pid: number
  /** Where Node writes its diagnostic report. */
  reportFolder: string
  ending?: EndingNotice
}

/** The file is opened now, because a program that crashes may have run out of descriptors. */
export function noteWriter(mailbox: string): (note: Note) => void {
  const descriptor = openSync(path.join(mailbox, NOTE_FILE), 'w')
  return (note) => {
    try {
      writeSync(descriptor, JSON.stringify(note).padEnd(NOTE_LENGTH), 0)
    } catch {
      // The disk is full. At worst the supervisor adds a second crash record.
    }
  }
}

/** Keeps the finding of captureMemory() for the supervisor. Undefined takes it back. */
export function writeMemoryNotice(mailbox: string, notice: unknown): void {
  try {
    writeFileSync(path.join(mailbox, MEMORY_FILE), JSON.stringify(notice) ?? '')
  } catch {
    // The finding is in the program's own log already.
  }
}

/** There is none if the command started no Node program. */
export const readNote = (mailbox: string): Note | undefined => readJson(mailbox, NOTE_FILE)

export const readMemoryNotice = (mailbox: string): MemoryNotice | undefined =>
  readJson(mailbox, MEMORY_FILE)

function readJson<Content>(mailbox: string, name: string): Content | undefined {
  try {
    return JSON.parse(readFileSync(path.join(mailbox, name), 'utf8')) as Content
  } catch {
    return undefined
  }
}
