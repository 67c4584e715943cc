/** Only this much of a message is looked at, however long it is. */
const MAX_READ_LENGTH = 1024

/** Well below what is read, so that longer ids do not move the end of the shape. */
const MAX_SHAPE_LENGTH = 256

/** After these words, a quotation names a piece of the program and not a value. */
const NAMING_WORDS = 'reading|setting|property|module|package|named'
const QUOTATION = String.raw`(["'\x60])(?<!(?:\w|(?:${NAMING_WORDS}) ).).*?(?:\1(?!\w)|$)`

const WORD = String.raw`[\w.+%@-]`
const WITH_DIGIT_OR_AT = String.raw`[A-Za-z_.+%-]*[\d@]${WORD}*`
const HEX_LETTERS = String.raw`(?:[a-f-]{8,}|[A-F-]{8,})\b`
const PREFIXED = String.raw`[a-z]+_[a-z]*[A-Z]\w*`
const ID = `(?:${WITH_DIGIT_OR_AT}|${HEX_LETTERS}|${PREFIXED})`

/** The folders in the path of a file, which differ from one installation to the next. */
const FOLDERS = String.raw`(?<![^\s'"(])(?:file://|[A-Z]:)?[\\/](?:[^\s'"]*[\\/])?(?=[\w.-]+\.[a-z]+\b)`

const VARIABLE = new RegExp(`${QUOTATION}|${FOLDERS}|(?<!${WORD})${ID}(?:[,:] ?${ID})*`, 'gs')

/** A message without what changes from one occurrence to the next: "no order # for #". */
export function shapeOf(message: string): string {
  return message.slice(0, MAX_READ_LENGTH).replace(VARIABLE, '#').slice(0, MAX_SHAPE_LENGTH)
}
