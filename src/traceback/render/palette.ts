type Paint = (text: string) => string

/** The functions that colour text, named by their purpose. */
export type Palette = Record<'error' | 'place' | 'name' | 'strong' | 'faint', Paint>

const paint =
  (on: string, off: string): Paint =>
  (text) =>
    `\x1b[${on}m${text}\x1b[${off}m`

const unchanged: Paint = (text) => text

export const COLORS: Palette = {
  error: paint('1;31', '22;39'),
  place: paint('36', '39'),
  name: paint('33', '39'),
  strong: paint('1', '22'),
  faint: paint('2', '22'),
}

export const NO_COLORS: Palette = {
  error: unchanged,
  place: unchanged,
  name: unchanged,
  strong: unchanged,
  faint: unchanged,
}
