import { execFileSync } from 'node:child_process'
import fs from 'node:fs'
import net from 'node:net'
import path from 'node:path'
import { text } from 'node:stream/consumers'
import { scratch } from '../support/process.mjs'

/** A real pipe whose reader takes nothing until `read()`, which gives all that comes. */
export function stalledPipe(t) {
  const name = path.join(scratch(t), 'pipe')
  execFileSync('mkfifo', [name])
  const fd = fs.openSync(name, fs.constants.O_RDONLY | fs.constants.O_NONBLOCK)
  return { name, read: () => text(new net.Socket({ fd, writable: false })) }
}
