// eslint-disable-next-line no-control-regex
const COLOR_CODE = /\x1b\[[\d;]*[mK]/g

/** Removes the colour codes that docker compose and winston add. */
export const stripColors = (text: string): string => text.replace(COLOR_CODE, '')

/** Formats a count as "12,345", whatever the machine's locale. */
export const formatNumber = (count: number): string =>
  String(count).replace(/\B(?=(?:\d{3})+$)/g, ',')

export const pluralize = (count: number, noun: string): string =>
  `${formatNumber(count)} ${noun}${count === 1 ? '' : 's'}`

export function formatSize(bytes: number): string {
  const mebibytes = bytes / 2 ** 20
  return mebibytes < 1024 ? `${Math.ceil(mebibytes)} MiB` : `${(mebibytes / 1024).toFixed(1)} GiB`
}
