import { createHash } from 'node:crypto'
import { type Content, markup, trusted } from './markup'
import { STYLES } from './styles'

export interface Page {
  title: string
  body: Content
  /** CSS to add after `STYLES`, whose variables it may use. It is not escaped. */
  styles?: string
}

// The clipboard API is missing on plain http except on localhost, so execCommand is the fallback.
const SCRIPT = `
addEventListener('click', async ({ target }) => {
  const button = target.closest('[data-copy]')
  if (!button) return
  const text = button.dataset.copy
  let copied = true
  try {
    await navigator.clipboard.writeText(text)
  } catch {
    const fill = (event) => {
      event.clipboardData.setData('text/plain', text)
      event.preventDefault()
    }
    addEventListener('copy', fill, { once: true })
    copied = document.execCommand('copy')
  }
  button.dataset.label ??= button.textContent
  button.textContent = copied ? 'Copied' : 'Could not copy'
  setTimeout(() => (button.textContent = button.dataset.label), 2000)
})
`

/** Allows the page's own style sheet and script, and nothing else: no `style` attribute either. */
export function contentSecurityPolicy(styles = ''): string {
  const sources = `style-src ${hashOf(STYLES + styles)}; script-src ${hashOf(SCRIPT)}`
  return `default-src 'none'; ${sources}; img-src data:; base-uri 'none'; form-action 'none'`
}

/** A whole document that loads nothing. A click on any `[data-copy]` copies that attribute. */
export function renderPage({ title, body, styles = '' }: Page): string {
  return markup`<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="${contentSecurityPolicy(styles)}">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta name="robots" content="noindex">
<title>${title}</title>
<link rel="icon" href="data:,">
<style>${trusted(STYLES + styles)}</style>
</head>
<body>
<main>${body}</main>
<script>${trusted(SCRIPT)}</script>
</body>
</html>
`.toString()
}

const hashOf = (text: string): string =>
  `'sha256-${createHash('sha256').update(text).digest('base64')}'`
