/** What Node's own flags say about warnings. Node acts on the deprecation flags before we see one. */
export interface WarningFlags {
  silenced: boolean
  /** Codes and names given to --disable-warning. */
  disabled: string[]
  /** Whether Node writes warnings to a file, and not to stderr. */
  redirected: boolean
}

export function warningFlags(): WarningFlags {
  const { NODE_OPTIONS = '', NODE_NO_WARNINGS, NODE_REDIRECT_WARNINGS } = process.env
  const fromEnvironment = NODE_OPTIONS.match(/(?:"[^"]*"|[^\s"])+/g) ?? []
  const args = [...fromEnvironment.map((arg) => arg.replaceAll('"', '')), ...process.execArgv]
  const flags = args.map((arg, index) => {
    const [name = '', value = args[index + 1] ?? ''] = arg.split('=')
    return { name: name.replaceAll('_', '-'), value }
  })
  const lastSwitch = flags.findLast(({ name }) => name === '--no-warnings' || name === '--warnings')
  return {
    silenced: NODE_NO_WARNINGS === '1' || lastSwitch?.name === '--no-warnings',
    disabled: flags.filter(({ name }) => name === '--disable-warning').map(({ value }) => value),
    redirected:
      Boolean(NODE_REDIRECT_WARNINGS) || flags.some(({ name }) => name === '--redirect-warnings'),
  }
}
