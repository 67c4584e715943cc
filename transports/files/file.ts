import fs from 'node:fs'
import path from 'node:path'
import { checkOptions, required, text } from '../../src/options/check'
import { DescriptorWriter } from '../../src/output/descriptor'
import { DescriptorSink } from '../../src/output/descriptor-sink'
import { levelRule } from '../../src/output/levels'
import { hold, Reach } from '../../src/output/pending'
import type { Transport, TransportOptions } from '../../src/output/transport'
import { messageOf } from '../../src/record/read'

export interface FileOptions extends TransportOptions {
  path: string
}

class FileSink extends DescriptorSink {
  override readonly reach = Reach.file

  protected override finish(durably: boolean): void {
    super.finish(durably)
    if (durably && fs.fstatSync(this.writer.fd).isFile()) fs.fsyncSync(this.writer.fd)
  }

  protected override release(): void {
    fs.closeSync(this.writer.fd)
  }
}

/** JSON lines appended to a file. */
export function file(options: FileOptions): Transport {
  checkOptions('file', options, { path: required(text), level: levelRule })
  let fd: number
  try {
    fs.mkdirSync(path.dirname(options.path), { recursive: true })
    fd = fs.openSync(options.path, 'a')
  } catch (cause) {
    throw new Error(`file: cannot open ${options.path}: ${messageOf(cause)}`, { cause })
  }
  const sink = new FileSink('file', new DescriptorWriter(fd), options)
  hold(sink)
  return sink
}
