import { NAME_HINTS } from './url-parameters'

const eitherCase = (pattern: string): string =>
  pattern.replace(/[a-z]/g, (letter) => `[${letter}${letter.toUpperCase()}]`)

/**
 * Each secret that is masked in every string has one of a few rare characters in it. This gives
 * them, each with a pattern that matches just after it if it is harmless there. A search for
 * characters to escape can then look for secrets too, at next to no cost.
 */
export function rareCharacters(hasOwnKeys: boolean): Record<string, string> {
  const name = String.raw`[\w%[-]`
  const parameter = hasOwnKeys ? `(?!${name})` : `(?!${name}{0,128}?(?:${eitherCase(NAME_HINTS)}))`
  return {
    '@': String.raw`(?<!:\/\/[^\s@]*@)`,
    '?': parameter,
    '&': parameter,
    '#': parameter,
    ';': parameter,
    B: '(?!earer |EARER )',
    b: '(?!earer )',
    J: '(?<!eyJ)',
    Y: '(?!-----| BLOCK-)',
  }
}
