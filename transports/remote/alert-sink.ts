import { randomUUID } from 'node:crypto'
import { isExiting } from '../../src/output/exit-flush'
import type { IsDrained, SinkOwner } from '../../src/output/sink'
import { fingerprintOf, parseRecord, titleOf } from './parse-record'
import type { AlertOptions } from './options'
import type { Delivery, Target } from './protocol'
import { plainError, RemoteSink } from './remote-sink'
import { Throttle } from './throttle'

const DEFAULT_WINDOW_MS = 60_000
const DEFAULT_RATE_LIMIT = 20
/** critical() can be called in a loop, so even its level needs a limit. */
const FATAL_RATE_LIMIT = 100

/** The alerts that a flush may send past the rate limit, and those that the last flushes may. */
const EXTRA_FOR_FLUSH = 1
const EXTRA_FOR_END = 4

/** A network transport whose messages people read, so it groups repeats and limits the rate. */
export class AlertSink extends RemoteSink {
  private readonly fatals: Throttle
  private readonly errors: Throttle

  constructor(
    target: Target,
    options: AlertOptions,
    /** Set where the request body is made here, and not in the thread. */
    private readonly bodyOf?: (alert: Delivery) => string,
  ) {
    super(target, { ...options, level: options.level ?? 'error' })
    const { windowMs = DEFAULT_WINDOW_MS, rateLimit = DEFAULT_RATE_LIMIT } = options
    const deliver = (delivery: Delivery): void => this.alert(delivery)
    this.fatals = new Throttle(deliver, windowMs, Math.max(rateLimit, FATAL_RATE_LIMIT))
    this.errors = new Throttle(deliver, windowMs, rateLimit)
  }

  protected override accept(delivery: Delivery): void {
    const entry = parseRecord(delivery)
    const identity = { fingerprint: fingerprintOf(entry), title: titleOf(entry) }
    const throttle = delivery.isFatal ? this.fatals : this.errors
    throttle.add(delivery, identity, this.settings.queueBytes)
  }

  protected override prioritize(serial: number): void {
    this.fatals.release(serial)
    super.prioritize(serial)
  }

  override detach(owner: SinkOwner, deadline: number): Promise<void> {
    this.sendCounts(EXTRA_FOR_END)
    return super.detach(owner, deadline)
  }

  protected override drain(deadline: number): IsDrained | void {
    // Where every call ends in a flush, sending the counts early would undo the grouping.
    if (this.isAboutToFreeze)
      for (const throttle of [this.fatals, this.errors]) throttle.checkClock()
    else this.sendCounts(isExiting() ? EXTRA_FOR_END : EXTRA_FOR_FLUSH)
    return super.drain(deadline)
  }

  protected override discardUnsent(): void {
    const lost = this.fatals.discard() + this.errors.discard()
    if (lost > 0) this.failed(plainError({ message: 'its rate limit was reached' }), lost)
    super.discardUnsent()
  }

  private sendCounts(extra: number): void {
    this.fatals.flush(extra)
    this.errors.flush(extra)
  }

  /** Also runs from a timer, where nothing else would catch what it throws. */
  private alert(delivery: Delivery): void {
    try {
      const alert = { ...delivery, id: randomUUID() }
      const body = this.bodyOf?.(alert)
      if (body === undefined) this.post(alert)
      else this.post({ ...alert, line: '', body, bytes: Buffer.byteLength(body) })
    } catch (error) {
      this.failed(error, delivery.count)
    }
  }
}
