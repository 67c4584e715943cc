const INDENT = '  '

/** JSON in which whatever fits in `room` characters stands on one line. */
export function jsonLayout(value: unknown, room: number, width = room): string {
  const line = onOneLine(value, room)
  if (line !== undefined) return line
  if (typeof value !== 'object' || value === null) return JSON.stringify(value)

  const inner = width - INDENT.length
  const parts = partsOf(value).map(
    ([label, part]) => label + jsonLayout(part, inner - label.length, inner),
  )
  const isFlatList = Array.isArray(value) && value.every((item) => typeof item !== 'object')
  const body = (isFlatList ? filled(parts, inner) : parts).join(',\n')
  const [open, close] = Array.isArray(value) ? '[]' : '{}'
  return `${open}\n${INDENT}${body.replaceAll('\n', `\n${INDENT}`)}\n${close}`
}

function onOneLine(value: unknown, room: number): string | undefined {
  if (typeof value !== 'object' || value === null) {
    const text = JSON.stringify(value) ?? 'null'
    return text.length <= room ? text : undefined
  }
  let line = ''
  for (const [label, part] of partsOf(value)) {
    line += (line && ', ') + label
    const text = onOneLine(part, room - line.length - '{}'.length)
    if (text === undefined) return undefined
    line += text
  }
  return Array.isArray(value) ? `[${line}]` : `{${line}}`
}

const partsOf = (value: object): [label: string, part: unknown][] =>
  Array.isArray(value)
    ? value.map((item) => ['', item])
    : Object.entries(value).map(([key, part]) => [`${JSON.stringify(key)}: `, part])

/** As many items on each line as fit. */
function filled(items: string[], width: number): string[] {
  const lines: string[] = []
  for (const item of items) {
    const longer = `${lines.at(-1)}, ${item}`
    if (lines.length > 0 && longer.length < width) lines[lines.length - 1] = longer
    else lines.push(item)
  }
  return lines
}
