/* IMPORTANT
 * This snapshot file is auto-generated, but designed for humans.
 * It should be checked into source control and tracked carefully.
 * Re-generate by setting TAP_SNAPSHOT=1 and running tests.
 * Make sure to inspect the output below.  Do not ignore changes!
 */
'use strict'
exports[`test/package/types.test.mjs > TAP > the exported names and types are the pinned ones > lastword 1`] = `
AppError
AppErrorOptions
CaptureHandle
CaptureOptions
ExceptionData
ExceptionEvent
ExceptionOptions
FormatOptions
Frame
FrameOptions
GuardOptions
Handler
HangOptions
Level
Limits
LocalsOptions
LogRecord
Logger
LoggerOptions
MemoryOptions
OriginOptions
ProcessOptions
RedactOptions
SerializeOptions
SignalOptions
ThreadStack
TracebackOptions
Transport
Warning
WarningFilter
WarningOptions
addContext
attempt
captureConsole
captureExceptions
captureExits
captureHangs
captureLocals
captureMemory
captureOrigins
captureProcess
captureSignals
captureWarnings
catchWarnings
createLogger
dumpThreads
extractFrames
extractStack
formatException
getLogger
guard
guarded
lastException
onException
onShutdown
serializeException
setDefaultLogger
shutdown
when
withContext
`

exports[`test/package/types.test.mjs > TAP > the exported names and types are the pinned ones > lastword/express 1`] = `
HttpOptions
HttpReply
RequestContextOptions
errorHandler
requestContext
`

exports[`test/package/types.test.mjs > TAP > the exported names and types are the pinned ones > lastword/fastify 1`] = `
ErrorPluginOptions
HttpOptions
HttpReply
errorPlugin
`

exports[`test/package/types.test.mjs > TAP > the exported names and types are the pinned ones > lastword/hono 1`] = `
HttpOptions
HttpReply
RequestContextOptions
errorHandler
requestContext
`

exports[`test/package/types.test.mjs > TAP > the exported names and types are the pinned ones > lastword/http 1`] = `
HttpOptions
HttpReply
handle
`

exports[`test/package/types.test.mjs > TAP > the exported names and types are the pinned ones > lastword/koa 1`] = `
HttpOptions
HttpReply
RequestContextOptions
errorHandler
requestContext
`

exports[`test/package/types.test.mjs > TAP > the exported names and types are the pinned ones > lastword/lambda 1`] = `
LambdaOptions
withLambda
`

exports[`test/package/types.test.mjs > TAP > the exported names and types are the pinned ones > lastword/nest 1`] = `
HttpOptions
HttpReply
LastwordModule
`

exports[`test/package/types.test.mjs > TAP > the exported names and types are the pinned ones > lastword/next 1`] = `
NextOptions
onRequestError
register
`

exports[`test/package/types.test.mjs > TAP > the exported names and types are the pinned ones > lastword/register 1`] = `

`

exports[`test/package/types.test.mjs > TAP > the exported names and types are the pinned ones > lastword/transports 1`] = `
EmailOptions
FileOptions
MemoryTransport
OtlpOptions
PrettyOptions
RollOptions
SentryOptions
StdoutOptions
Transport
TransportOptions
WebhookOptions
WorkerOptions
email
file
memory
otlp
pretty
roll
sentry
stderr
stdout
webhook
worker
`

exports[`test/package/types.test.mjs > TAP > the exported names and types are the pinned ones > types 1`] = `
ACTIONS: readonly [
    "ignore",
    "once",
    "always",
    "error"
]
ENDING_SIGNALS: readonly [
    "SIGINT",
    "SIGTERM",
    "SIGHUP",
    "SIGQUIT",
    "SIGUSR2",
    "SIGALRM",
    "SIGXCPU",
    "SIGBREAK"
]
LEVELS: {
    readonly trace: 10;
    readonly debug: 20;
    readonly info: 30;
    readonly warn: 40;
    readonly error: 50;
    readonly fatal: 60;
}
captureConsole: CaptureFn<CaptureOptions>
captureExceptions: CaptureFn<ExceptionOptions>
captureExits: CaptureFn<CaptureOptions>
captureHangs: CaptureFn<HangOptions>
captureLocals: CaptureFn<LocalsOptions>
captureMemory: CaptureFn<MemoryOptions>
captureOrigins: CaptureFn<OriginOptions>
captureProcess: CaptureFn<ProcessOptions>
captureSignals: CaptureFn<SignalOptions>
captureWarnings: CaptureFn<WarningOptions>
class AppError extends Error {
    readonly status?: number;
    readonly code?: string;
    readonly details?: unknown;
    constructor(message: string, options?: AppErrorOptions);
}
class LastwordModule {
    static forRoot(options?: HttpOptions): {
        module: typeof LastwordModule;
    };
}
errorPlugin: FastifyPluginCallback<ErrorPluginOptions, RawServerBase>
function addContext(fields: object): void;
function attempt<Result, Options extends GuardOptions = GuardOptions>(fn: () => Result, options?: Options): Widened<Result, Recovered<Options>>;
function catchWarnings<Result>(fn: () => Result): Promise<{
    result: Awaited<Result>;
    warnings: Warning[];
}>;
function createLogger<Levels extends string = never>(options: LoggerOptions<Levels> & {
    exitOnFatal: false;
}): Logger<NoInfer<Levels>, false>;
function createLogger<Levels extends string = never>(options: LoggerOptions<Levels>): Logger<NoInfer<Levels>, false>;
function createLogger<Levels extends string = never>(options?: LoggerOptions<Levels> & {
    exitOnFatal?: true;
}): Logger<NoInfer<Levels>>;
function dumpThreads(): Promise<ThreadStack[]>;
function email(options: EmailOptions): Transport;
function errorHandler(options?: HttpOptions): (error: unknown, c: HonoContext) => Promise<Response>;
function errorHandler(options?: HttpOptions): (error: unknown, request: IncomingMessage, response: ServerResponse, next: Next) => void;
function errorHandler(options?: HttpOptions): Middleware;
function extractFrames(errorOrStackText: unknown, options?: FrameOptions): Frame[];
function extractStack(options?: StackOptions): Frame[];
function file(options: FileOptions): Transport;
function formatException(thrown: unknown, options?: FormatOptions): string;
function getLogger(name: string): Logger;
function guard<Fn extends Callable | Constructor, Options extends GuardOptions = GuardOptions>(fn: Fn, options?: Options): Guarded<Fn, Recovered<Options>>;
function guarded(given?: GuardOptions): GuardDecorator;
function handle<In extends Request = IncomingMessage, Out extends Response = ServerResponse>(listener: (request: In, response: Out) => unknown, options?: HttpOptions): (request: In, response: Out) => void;
function lastException(): ExceptionEvent | undefined;
function memory(options?: TransportOptions): MemoryTransport;
function onException(listener: (event: ExceptionEvent) => unknown): () => void;
function onRequestError(error: unknown, request: ErrorRequest, context: ErrorContext): void;
function onShutdown(hook: ShutdownHook): () => void;
function otlp(options?: OtlpOptions): Transport;
function pretty(options?: PrettyOptions): Transport;
function register(options?: NextOptions): void;
function requestContext(options?: RequestContextOptions): (c: HonoContext, next: () => Promise<void>) => Promise<void>;
function requestContext(options?: RequestContextOptions): (request: IncomingMessage, response: ServerResponse, next: Next) => void;
function requestContext(options?: RequestContextOptions): Middleware;
function roll(options: RollOptions): Transport;
function sentry(options?: SentryOptions): Transport;
function serializeException(thrown: unknown, options?: SerializeOptions): ExceptionData;
function setDefaultLogger(logger: AnyLogger): void;
function shutdown(codeOrMessage?: number | string | Error): Promise<never>;
function stderr(options?: StdoutOptions): Transport;
function stdout(options?: StdoutOptions): Transport;
function webhook(options: WebhookOptions): Transport;
function when<Thrown, Result>(errorClass: ErrorClass<Thrown>, handler: (error: Thrown) => Result, options?: {
    level?: Level;
}): Handler<Result>;
function withContext<Result>(fields: object, fn: () => Result): Result;
function withLambda<Handler extends (...args: never[]) => unknown>(handler: Handler, options?: LambdaOptions): Handler;
function worker(options: WorkerOptions): Transport;
interface AlertData {
    id: string;
    title: string;
    level: string;
    service?: string;
    host: string;
    time: string;
    fingerprint: string;
    count: number;
    others?: OtherError[];
    traceback?: string;
    record: Record<string, unknown>;
}
interface AlertOptions extends RemoteOptions {
    windowMs?: number;
    rateLimit?: number;
}
interface AppErrorOptions {
    status?: number;
    code?: string;
    details?: unknown;
    cause?: unknown;
}
interface CaptureHandle {
    restore(): void;
    [Symbol.dispose](): void;
}
interface CaptureOptions {
    logger?: AnyLogger;
}
interface EmailOptions extends AlertOptions {
    smtp: string | object;
    from: string;
    to: string | string[];
}
interface ErrorContext {
    readonly routePath: string;
    readonly routeType: string;
}
interface ErrorPluginOptions extends HttpOptions {
    context?: boolean;
}
interface ErrorRequest {
    readonly path: string;
    readonly method: string;
    readonly headers: Record<string, string | string[] | undefined>;
}
interface ExceptionData {
    type: string;
    message: string;
    stack?: string;
    code?: unknown;
    fingerprint?: string;
    frames: Frame[];
    framesOmitted?: number;
    site?: Site;
    nonError?: true;
    cause?: unknown;
    errors?: unknown[];
    suppressed?: unknown;
    [field: string]: unknown;
}
interface ExceptionEvent {
    error: unknown;
    text: string;
    origin: CrashOrigin;
}
interface ExceptionFn {
    (thrown: unknown, message?: string, fields?: object): void;
    (thrown: unknown, fields: object): void;
}
interface ExceptionOptions extends CaptureOptions {
    exit?: boolean;
    exitCode?: number;
    handlers?: readonly Handler<number | void | Promise<number | void>>[];
    scope?: Folder | readonly Folder[] | Predicate;
    ignore?: Matcher | readonly Matcher[];
    stackTraceLimit?: number;
}
interface ExitFn {
    (fields: FatalFields, message?: string, ...args: unknown[]): never;
    (...args: unknown[]): never;
}
interface FatalFields extends Fields {
    exitCode?: number;
}
interface FileOptions extends TransportOptions {
    path: string;
    buffer?: boolean;
    keep?: Keep;
    compress?: boolean;
}
interface FormatOptions {
    limit?: number;
    chain?: boolean;
    colors?: boolean;
}
interface Frame {
    file?: string;
    line?: number;
    column?: number;
    function?: string;
    source?: string;
    sourceColumn?: number;
    sourceIndent?: number;
    before?: string[];
    after?: string[];
    inApp?: boolean;
    async?: boolean;
    locals?: Record<string, unknown>;
}
interface FrameOptions {
    limit?: number;
    source?: boolean;
    contextLines?: number;
    sourceMaps?: boolean;
}
interface GuardDecorator {
    <Fn extends Callable | Constructor>(target: Fn, context: ClassDecoratorContext | ClassMethodDecoratorContext): Fn;
    <Class extends Constructor>(target: Class): Class;
    <Method>(target: object, key: string | symbol, descriptor: TypedPropertyDescriptor<Method>): TypedPropertyDescriptor<Method>;
}
interface GuardOptions {
    only?: ErrorClass | readonly ErrorClass[];
    handlers?: readonly Handler[];
    fallback?: ((error: unknown) => unknown) | {} | null | undefined;
    cleanup?: (error: unknown) => unknown;
    message?: string;
    level?: Level;
    logger?: AnyLogger;
}
interface Handler<Result = unknown> {
    readonly errorClass: ErrorClass;
    readonly handle: (error: never) => Result;
    readonly level: Level;
}
interface HangOptions extends CaptureOptions {
    thresholdMs?: number;
}
interface HonoContext {
    req: {
        raw: Request;
    };
    env: unknown;
    error: unknown;
    finalized: boolean;
    get res(): Response;
    set res(response: Response | undefined);
    get(key: never): unknown;
    set(key: never, value: never): void;
    header(name: string, value: string): void;
    newResponse(body: null): Response;
}
interface HttpOptions {
    logger?: AnyLogger;
    handlers?: readonly Handler<HttpReply | PromiseLike<HttpReply>>[];
    debug?: boolean;
    access?: boolean;
}
interface HttpReply {
    status?: number;
    body?: unknown;
    headers?: Record<string, string | number | string[] | undefined>;
}
interface KoaContext {
    app: EventEmitter;
    req: IncomingMessage;
    res: ServerResponse;
    response: object;
    originalUrl: string;
    path: string;
    status: number;
    body: unknown;
    respond?: boolean | undefined;
    onerror(error: Error): void;
}
interface LambdaOptions {
    logger?: AnyLogger;
    access?: boolean;
    flushMs?: number;
    timeoutMarginMs?: number;
    watchdog?: boolean;
}
interface Limits extends SourceLimits {
    stringLength: number;
    recordBytes: number;
    libraryErrorBytes: number;
    depth: number;
    items: number;
    errors: number;
    frames: number;
    queueBytes: number;
}
interface LocalsOptions extends CaptureOptions {
    caught?: boolean;
}
interface LogRecord {
    level: number;
    time: number;
    pid?: number;
    hostname?: string;
    name?: string;
    msg?: string;
    origin?: Origin;
    err?: ExceptionData;
    caller?: Pick<Frame, 'file' | 'line' | 'function'>;
    [field: string]: unknown;
}
interface LoggerOptions<Levels extends string = never> extends Omit<PolicyOptions, 'redact'>, Pick<pino.LoggerOptions<Levels>, PinoOption> {
    redact?: PolicyOptions['redact'] | null;
    name?: string;
    level?: Level;
    transports?: Transport[];
    transport?: PinoTransportOptions | false | undefined;
    caller?: boolean;
    breadcrumbs?: number;
    exitOnFatal?: boolean;
    timeoutMs?: number;
    onError?: ErrorListener;
}
interface MemoryOptions extends CaptureOptions {
    limitBytes?: number;
}
interface MemoryTransport extends Transport {
    readonly records: LogRecord[];
}
interface Methods<Levels extends string, Exits extends boolean> extends pino.BaseLogger, pino.LoggerExtras<Levels> {
    trace: LogFn;
    debug: LogFn;
    info: LogFn;
    warn: LogFn;
    error: LogFn;
    log: LogFn;
    verbose: LogFn;
    exception: ExceptionFn;
    critical: LogFn;
    fatal: Exits extends true ? ExitFn : LogFn;
    child<More extends string = never>(bindings: pino.Bindings, options?: Omit<pino.ChildLoggerOptions<More>, 'redact'> & {
        redact?: Redact;
    }): Logger<Levels | NoInfer<More>, Exits>;
    flush(callback?: (error?: Error) => void): Promise<void>;
    flushSync(): void;
    close(): Promise<void>;
}
interface NextOptions {
    logger?: AnyLogger;
    access?: boolean;
}
interface OriginOptions extends CaptureOptions {
    deep?: boolean;
}
interface OtherError {
    title: string;
    fingerprint: string;
    count: number;
}
interface OtlpOptions extends RemoteOptions {
    url?: string | URL;
    headers?: Record<string, string>;
    resource?: Record<string, string | number | boolean>;
}
interface PinoTarget {
    target: string | URL;
    options?: object | undefined;
    level?: Level | undefined;
}
interface PinoTransportOptions extends Partial<PinoTarget> {
    targets?: readonly (PinoTarget | {
        pipeline: readonly PinoTarget[];
        level?: Level;
    })[];
    pipeline?: readonly PinoTarget[];
    levels?: Record<string, number>;
    dedupe?: boolean;
    sync?: boolean;
    caller?: string | string[];
    worker?: WorkerOptions & {
        autoEnd?: boolean;
    };
}
interface PolicyOptions {
    redact?: Redact;
    traceback?: TracebackOptions;
    limits?: Partial<Limits>;
}
interface PrettyOptions extends TransportOptions, Omit<PinoPrettyOptions, 'destination' | 'append'> {
    colors?: boolean;
    destination?: number | string | {
        write(text: string): unknown;
    };
}
interface ProcessOptions extends CaptureOptions {
    exceptions?: boolean | ExceptionOptions;
    warnings?: boolean | WarningOptions;
    signals?: boolean | SignalOptions;
    exits?: boolean | CaptureOptions;
    origins?: boolean | OriginOptions;
    memory?: boolean | MemoryOptions;
    hangs?: boolean | HangOptions;
    locals?: boolean | LocalsOptions;
    console?: boolean | CaptureOptions;
}
interface RedactOptions {
    keys?: (string | RegExp)[];
    paths?: string[];
    patterns?: RegExp[];
    censor?: string | ((value: unknown, path: string[]) => unknown);
    remove?: boolean;
    showQueryValues?: boolean;
}
interface RemoteOptions extends TransportOptions {
    service?: string;
}
interface RequestContextOptions {
    logger?: AnyLogger;
    access?: boolean;
}
interface RollOptions extends FileOptions {
    size?: number | string;
    every?: 'hour' | 'day' | 'month';
}
interface SentryOptions extends AlertOptions {
    dsn?: string;
    environment?: string;
    release?: string;
}
interface SerializeOptions extends TracebackOptions, Omit<PolicyOptions, 'traceback'> {
}
interface SignalOptions extends CaptureOptions {
    signals?: readonly Signal[];
    exit?: boolean;
}
interface Site {
    kind: SiteKind;
    frames: Frame[];
}
interface SourceLimits {
    sourceBytes: number;
    sourceLineLength: number;
    cacheBytes: number;
}
interface StackOptions {
    skip?: number;
    limit?: number;
}
interface StdoutOptions extends TransportOptions {
    buffer?: boolean;
}
interface ThreadStack {
    threadId: number;
    frames: Frame[];
    unresponsive?: true;
}
interface TracebackOptions extends FrameOptions {
    chain?: boolean;
    fingerprint?: (err: ExceptionData) => string | undefined;
}
interface Transport {
    write(line: string): unknown;
    level?: Level | undefined;
    name?: string;
}
interface TransportOptions {
    level?: Level;
}
interface Warning extends Error {
    code?: string;
    detail?: string;
}
interface WarningFilter {
    action: (typeof ACTIONS)[number];
    name?: string | RegExp;
    code?: string | RegExp;
    message?: string | RegExp;
    file?: string | RegExp;
}
interface WarningOptions extends CaptureOptions {
    filters?: readonly WarningFilter[];
    level?: Level;
    format?: (warning: Warning) => string;
}
interface WebhookOptions extends AlertOptions {
    url: string | URL;
    format?: WebhookFormat | ((alert: AlertData) => object);
    headers?: Record<string, string>;
}
interface WorkerOptions extends TransportOptions {
    target: string | URL;
    options?: object;
    execArgv?: string[];
}
type AnyLogger = Pick<Logger, 'exception' | 'critical' | 'flushSync'> | Pick<pino.Logger, 'levels' | 'bindings' | 'isLevelEnabled'>;
type Callable = (...args: never[]) => unknown;
type CaptureFn<Options> = (options?: Options | boolean) => CaptureHandle;
type Constructor = abstract new (...args: never[]) => unknown;
type CrashOrigin = 'uncaughtException' | 'unhandledRejection' | 'worker';
type ErrorClass<Instance = unknown> = abstract new (...args: never[]) => Instance;
type ErrorListener = ((error: Error, transportName: string) => void) | 'silent';
type FallbackOf<Options> = Options extends {
    fallback: infer Fallback;
} ? Fallback extends (error: never) => infer Result ? Result : Fallback : never;
type Fields = Record<string, unknown>;
type Folder = string | URL;
type Guarded<Fn, Extra> = [
    Extra
] extends [
    never
] ? Fn : Fn extends (this: infer This, ...args: infer Args) => infer Result ? unknown extends This ? (...args: Args) => Widened<Result, Extra> : (this: This, ...args: Args) => Widened<Result, Extra> : Fn;
type HandledOf<Options> = Options extends {
    handlers: readonly (infer Item)[];
} ? Item extends Handler<infer Result> ? Result : never : never;
type Keep = number | string | {
    count?: number | string;
    age?: string;
    size?: number | string;
};
type Level = keyof typeof LEVELS | 'silent' | (string & {}) | number;
type LogFn = pino.LogFn & ((first: unknown, ...rest: unknown[]) => void);
type Logger<Levels extends string = never, Exits extends boolean = true> = Methods<Levels, Exits> & Pick<pino.Logger<Levels>, 'customLevels' | 'useOnlyCustomLevels'> & Record<Levels, LogFn>;
type Matcher = ErrorClass | string | RegExp | Predicate;
type Middleware = (ctx: KoaContext, next: () => Promise<unknown>) => Promise<unknown>;
type Next = (error?: unknown) => void;
type Origin = 'uncaughtException' | 'unhandledRejection' | 'worker' | 'warning' | 'signal' | 'exit' | 'guard' | 'http' | 'lambda' | 'console' | 'hang' | 'memory' | 'supervisor';
type PinoOption = 'base' | 'customLevels' | 'enabled' | 'errorKey' | 'formatters' | 'hooks' | 'messageKey' | 'mixin' | 'mixinMergeStrategy' | 'msgPrefix' | 'onChild' | 'serializers' | 'timestamp';
type Predicate = (error: unknown, frames: Frame[]) => boolean;
type Recovered<Options> = FallbackOf<Options> | HandledOf<Options>;
type Redact = RedactOptions | string[] | boolean;
type Request = IncomingMessage | Http2ServerRequest;
type Response = ServerResponse | Http2ServerResponse;
type ShutdownHook = () => unknown;
type Signal = (typeof ENDING_SIGNALS)[number];
type SiteKind = 'thrown' | 'started' | 'logged';
type WebhookFormat = 'json' | 'slack' | 'discord' | 'teams';
type Widened<Result, Extra> = [
    Extra
] extends [
    never
] ? Result : [
    Result
] extends [
    never
] ? Extra : Result extends PromiseLike<infer Value> ? Promise<Value | Awaited<Extra>> : Result extends Generator<infer Item, infer Return, infer Next> ? Generator<Item, Return | Extra, Next> : Result extends AsyncGenerator<infer Item, infer Return, infer Next> ? AsyncGenerator<Item, Return | Awaited<Extra>, Next> : Result | Extra;
`
