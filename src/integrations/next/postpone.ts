const postponed = new Set<() => void>()

const runAll = (): void => postponed.forEach((run) => run())

/** Gives a function that runs `write` the first time that it is called. An exit calls it too. */
export function postpone(write: () => void): () => void {
  function run(): void {
    if (!postponed.delete(run)) return
    if (postponed.size === 0) process.off('exit', runAll)
    write()
  }
  if (postponed.size === 0) process.on('exit', runAll)
  postponed.add(run)
  return run
}
