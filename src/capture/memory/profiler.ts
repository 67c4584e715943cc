import type { HeapProfiler, Session } from 'node:inspector'
import { loadInspector } from '../inspector'

export type ProfileNode = HeapProfiler.SamplingHeapProfileNode

/** V8's sampling heap profiler, which remembers the stack of some allocations while they live. */
export class Profiler {
  private session: Session | undefined

  start(bytesPerSample: number): void {
    if (this.session) return
    this.session = new (loadInspector().Session)()
    this.session.connect()
    // A thread has one profiler. If it runs already, as under --heap-prof, it is only read, because
    // a session that starts the profiler also stops it when it disconnects.
    if (this.collectAndRead()) return
    this.session.post('HeapProfiler.startSampling', { samplingInterval: bytesPerSample })
  }

  stop(): void {
    // This ends the sampling that the session has started.
    this.session?.disconnect()
    this.session = undefined
  }

  /** Collects all garbage, and returns the call tree of the samples that are still alive. */
  collectAndRead(): ProfileNode | undefined {
    let root: ProfileNode | undefined
    // A session on its own thread is answered before post() returns.
    this.session?.post('HeapProfiler.getSamplingProfile', (error, result) => {
      if (!error) root = result.profile.head
    })
    return root
  }
}
