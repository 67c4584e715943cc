// eslint-disable-next-line no-control-regex
const STYLE = /\x1b\[[\d;]*[mK]/g

/** Without the colours that docker compose and winston add. */
export const withoutStyles = (text: string): string => text.replace(STYLE, '')

/** "12,345" on every machine. */
export const numberText = (count: number): string =>
  String(count).replace(/\B(?=(?:\d{3})+$)/g, ',')

export const counted = (count: number, noun: string): string =>
  `${numberText(count)} ${noun}${count === 1 ? '' : 's'}`

export function sizeText(bytes: number): string {
  const mebibytes = bytes / 2 ** 20
  return mebibytes < 1024 ? `${Math.ceil(mebibytes)} MiB` : `${(mebibytes / 1024).toFixed(1)} GiB`
}

/** At most `length` characters, with an ellipsis where there were more. */
export function shortened(text: string, length: number): string {
  if (text.length <= length) return text
  return `${text.slice(0, length - 1).replace(/[\ud800-\udbff]$/, '')}…`
}
