/** HTML in which every logged value has been escaped. Only `markup` and `trusted` create it. */
class Markup {
  readonly #html: string

  constructor(html: string) {
    this.#html = html
  }

  toString(): string {
    return this.#html
  }
}

export type { Markup }

/** `false`, `null` and `undefined` are left out, so that `${condition && markup`...`}` works. */
export type Content = Markup | string | number | false | null | undefined | readonly Content[]

const ENTITIES: Record<string, string> = {
  '&': '&amp;',
  '<': '&lt;',
  '>': '&gt;',
  '"': '&quot;',
  "'": '&#39;',
}

/**
 * A template of HTML in which every value stays text, between tags and in a quoted attribute.
 * It is not called `html`, because Prettier would then reflow the white space in it.
 */
export function markup(parts: TemplateStringsArray, ...values: Content[]): Markup {
  return new Markup(parts.reduce((html, part, index) => html + htmlOf(values[index - 1]) + part))
}

/** Marks lastword's own style sheet or script as HTML. Never pass it anything that was logged. */
export const trusted = (html: string): Markup => new Markup(html)

function htmlOf(content: Content): string {
  if (content instanceof Markup) return content.toString()
  if (Array.isArray(content)) return content.map(htmlOf).join('')
  if (content === false || content === null || content === undefined) return ''
  return String(content).replace(/[&<>"']/g, (character) => ENTITIES[character] ?? '')
}
