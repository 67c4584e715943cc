/** pm2 starts a file of its own, which loads the application. Child processes have another. */
const CONTAINER = /[\\/]ProcessContainer(Fork)?(?:Bun)?\.js$/.exec(process.argv[1] ?? '')

/** How pm2 runs this very thread, if it does. */
export const PM2_MODE = CONTAINER ? (CONTAINER[1] ? 'fork' : 'cluster') : undefined

const CRASH_LISTENER = /^(?:uncaughtListener|bound on(?:UncaughtException|UnhandledRejection))$/

/** pm2 listens for crashes to report them, which is no decision of the program's to survive them. */
export const isPm2CrashListener = ({ name }: { name: string }): boolean =>
  PM2_MODE !== undefined && CRASH_LISTENER.test(name)
