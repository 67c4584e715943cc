// pino's `transport` option. Each target or pipeline gets a thread of its own, as from worker(), so
// that one which fails or stalls leaves the others working.
import type { WorkerOptions } from 'node:worker_threads'
import * as is from '../../src/options/check'
import { badLevel, levelName, levelRule, LEVELS, type LevelValues } from '../../src/output/levels'
import { threadProgram } from '../../src/output/thread'
import type { PinoTarget, PinoTransportOptions, Transport } from '../../src/output/transport'
import { tryGet } from '../../src/record/read'
import { stderr } from '../standard'
import type { Stage } from './protocol'
import { WorkerSink } from './sink'
import { copyOptions, isTransportThread, resolveTarget, targetRule } from './target'

/** The logger's other options that `transport` depends on. */
export interface OtherOptions {
  customLevels?: LevelValues
  errorKey?: string
  formatters?: { level?: unknown }
}

/** A value with the name of the option that holds it, for error messages. */
type Named<T> = T & { name: string }

/** One target, or the targets of one pipeline. */
type Route = Named<{ stages: Named<PinoTarget>[]; level: unknown }>

const OWNER = 'createLogger'

const nonEmptyList = is.rule(
  'a list of at least one target',
  (value) => Array.isArray(value) && value.length > 0,
)

const TARGET_RULES = { target: targetRule, options: is.object, level: levelRule, worker: is.object }
const STAGE_RULES = { ...TARGET_RULES, target: is.required(targetRule) }
const ROUTE_RULES = { ...TARGET_RULES, pipeline: nonEmptyList }
const RULES: is.Rules<PinoTransportOptions> = {
  ...ROUTE_RULES,
  targets: nonEmptyList,
  levels: is.object,
  dedupe: is.boolean,
  sync: is.boolean,
  caller: is.either(is.text, is.listOf(is.anything)),
}

export function pinoTransports(
  transport: PinoTransportOptions,
  logger: OtherOptions,
  onMessage?: (message: unknown) => void,
): Transport[] {
  refuseAsPino(transport, logger)
  is.checkOptions(OWNER, transport, RULES, 'transport.')
  checkInnerOptions(transport)
  const routes = routesOf(transport)
  const levels = { ...LEVELS, ...transport.levels, ...logger.customLevels }
  // pino filters a lone target only if it has a level.
  const minLevels = routes.map((route) =>
    minLevelOf(route, levels, routes.length > 1 ? LEVELS.info : -Infinity),
  )
  if (isTransportThread()) return [stderr()]
  const program = threadProgram(OWNER, 'transports/worker/main.js')
  return routes.map((route, index) => {
    const stages = route.stages.map((stage) => prepareStage(stage, transport, logger))
    const from = minLevels[index] ?? 0
    const below = Math.min(...minLevels.filter((minLevel) => transport.dedupe && minLevel > from))
    return new WorkerSink(
      `worker(${route.stages.map(({ target }) => String(target)).join(' | ')})`,
      { program, stages, worker: workerOptions(transport, stages), onMessage },
      { range: { from, below }, sync: transport.sync },
    )
  })
}

/** These errors have pino's words, by which its users know them. */
function refuseAsPino(transport: PinoTransportOptions, { formatters }: OtherOptions): void {
  if (typeof tryGet(transport, 'write') === 'function') {
    throw new Error(
      'option.transport do not allow stream, please pass to option directly. e.g. pino(transport)',
    )
  }
  if (transport.target && transport.targets) {
    throw new Error('only one of target or targets can be specified')
  }
  if (transport.targets && formatters?.level) {
    throw new Error('option.transport.targets do not allow custom level formatters')
  }
}

function checkInnerOptions({ levels = {}, worker = {} }: PinoTransportOptions): void {
  for (const [name, value] of Object.entries(levels))
    is.checkValue(OWNER, `transport.levels.${name}`, value, is.integer)
  // Node checks the other options of a thread.
  const { execArgv, transferList } = worker
  const rules = { execArgv: is.listOf(is.text), transferList: is.listOf(is.object) }
  is.checkOptions(OWNER, { execArgv, transferList }, rules, 'transport.worker.')
}

function routesOf(transport: PinoTransportOptions): Route[] {
  checkOneKind(transport, 'transport', '"target", "targets"')
  if (transport.targets) {
    return Array.from(transport.targets, (entry, index) => {
      const name = `transport.targets[${index}]`
      is.checkOptions(OWNER, entry, ROUTE_RULES, `${name}.`)
      checkOneKind(entry, name, '"target"')
      return { name, stages: stagesOf(entry, name), level: entry.level }
    })
  }
  const stages = stagesOf(transport, 'transport')
  // pino does not use a level beside `target` or `pipeline`, but does use that of the last stage.
  const level = transport.pipeline?.at(-1)?.level
  return [{ name: stages.at(-1)?.name ?? '', stages, level }]
}

function checkOneKind(given: PinoTransportOptions, name: string, kinds: string): void {
  const count = [given.target, given.targets, given.pipeline].filter(Boolean).length
  if (count === 0) throw new TypeError(`${OWNER}: "${name}" needs ${kinds} or "pipeline".`)
  if (count > 1)
    throw new TypeError(`${OWNER}: "${name}" takes only one of ${kinds} and "pipeline".`)
}

function stagesOf(
  { target, options, pipeline = [] }: PinoTransportOptions,
  name: string,
): Route['stages'] {
  if (target) return [{ target, options, name }]
  return Array.from(pipeline, (stage, index) => {
    is.checkOptions(OWNER, stage, STAGE_RULES, `${name}.pipeline[${index}].`)
    return { ...stage, name: `${name}.pipeline[${index}]` }
  })
}

function minLevelOf({ name, level }: Route, levels: LevelValues, fallback: number): number {
  if (level === undefined) return fallback
  if (typeof level === 'number') return level
  const known = levelName(level, levels)
  if (known === undefined) throw badLevel(OWNER, `${name}.level`, level, levels)
  return levels[known] ?? Infinity
}

function prepareStage(
  { name, target, options: given }: Named<PinoTarget>,
  { caller, worker }: PinoTransportOptions,
  { customLevels, errorKey = 'err' }: OtherOptions,
): Stage {
  const options = target === 'pino-pretty' ? withoutFrames(given, errorKey) : given
  const callers = typeof caller === 'string' ? [caller] : caller
  const url = resolveTarget(OWNER, `${name}.target`, bundledPath(String(target)), callers)
  // pino adds to the options of a plain `target` only.
  const added = { ...(customLevels && { levels: customLevels }), pinoWillSendConfig: true }
  const all = name === 'transport' ? { ...options, ...added } : options
  // What is to be transferred, such as a MessagePort, cannot be copied.
  const isCopied = all && !worker?.transferList?.some((item) => contains(all, item))
  return { url, options: isCopied ? copyOptions(OWNER, `${name}.options`, all) : all }
}

/** pino-pretty prints an error's stack, and would print each of its frames again as JSON. */
function withoutFrames(options: object | undefined, errorKey: string): object {
  const errors = [errorKey, `${errorKey}.cause`, `${errorKey}.cause.cause`]
  const paths = errors.flatMap((error) => [`${error}.frames`, `${error}.site`])
  const given = tryGet(options, 'ignore')
  // "hostname" is pino-pretty's default.
  const ignore = typeof given === 'string' ? given : 'hostname'
  return { ...options, ignore: [ignore, ...paths].join(',') }
}

/** The plugins that bundle pino say in this global where they have put each target. */
function bundledPath(target: string): string {
  const key = '__bundlerPathsOverrides'
  const found = Object.hasOwn(globalThis, key) && tryGet(tryGet(globalThis, key), target)
  return typeof found === 'string' ? found : target
}

function workerOptions({ worker = {} }: PinoTransportOptions, stages: Stage[]): WorkerOptions {
  // Preloads run again only where a target cannot load without them: TypeScript, and Yarn's PnP.
  const needsLoader = process.versions.pnp || stages.some(({ url }) => /\.[cm]?tsx?$/.test(url))
  return {
    ...(needsLoader && { execArgv: undefined, env: process.env }),
    ...worker,
    transferList: worker.transferList?.filter((item) => contains(stages, item)),
  }
}

function contains(value: unknown, item: object, seen = new Set<unknown>()): boolean {
  if (value === item) return true
  if (typeof value !== 'object' || value === null || seen.has(value)) return false
  seen.add(value)
  return Object.values(value).some((inner) => contains(inner, item, seen))
}
