import { bind } from './child'
import { CORE, FOLLOWS_DEFAULT, type InternalLogger, LEVEL_VALUE } from './internals'
import { inheritLevel } from './levels'

/** The loggers of getLogger(). `db.pool` is a child of `db`, and `db` of whichever logger is the default. */
export class NamedLoggers {
  private readonly loggers = new Map<string, InternalLogger>()
  /** The levels that came from the default logger's option, as against those set on a named logger. */
  private readonly configured = new Map<InternalLogger, string>()

  constructor(private root: InternalLogger) {}

  get(name: string): InternalLogger {
    const known = this.loggers.get(name)
    if (known) return known
    const dot = name.lastIndexOf('.')
    const logger = Object.create(
      dot > 0 ? this.get(name.slice(0, dot)) : this.root,
    ) as InternalLogger
    logger[FOLLOWS_DEFAULT] = true
    bind(logger, { name })
    this.loggers.set(name, logger)
    this.applyLevel(name, logger)
    return logger
  }

  moveTo(root: InternalLogger): void {
    this.root = root
    for (const [name, logger] of this.loggers) {
      if (name.lastIndexOf('.') <= 0) Object.setPrototypeOf(logger, root)
    }
    this.applyLevels()
  }

  applyLevels(): void {
    for (const [name, logger] of this.loggers) this.applyLevel(name, logger)
  }

  private applyLevel(name: string, logger: InternalLogger): void {
    const own = Object.hasOwn(logger, LEVEL_VALUE) ? logger.level : undefined
    const configured = this.root[CORE].namedLevels.get(name)
    const level = configured ?? (own === this.configured.get(logger) ? undefined : own)
    if (configured) this.configured.set(logger, configured)
    else this.configured.delete(logger)
    // Setting a level again also gives the logger the new parent's custom levels and breadcrumbs.
    if (level) logger.level = level
    else inheritLevel(logger)
  }
}
