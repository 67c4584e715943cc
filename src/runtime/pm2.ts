/** pm2 starts a file of its own, which loads the application. A child process has another argv[1]. */
const CONTAINER = /[\\/]ProcessContainer(Fork)?(?:Bun)?\.js$/.exec(process.argv[1] ?? '')

/** How pm2 runs this very thread, if it does. */
export const PM2_MODE = CONTAINER ? (CONTAINER[1] ? 'fork' : 'cluster') : undefined

const CRASH_LISTENER = /^(?:uncaughtListener|bound on(?:UncaughtException|UnhandledRejection))$/

/** pm2 listens for crashes only to report them. That does not mean that the program survives them. */
export const isPm2CrashListener = ({ name }: { name: string }): boolean =>
  PM2_MODE !== undefined && CRASH_LISTENER.test(name)
