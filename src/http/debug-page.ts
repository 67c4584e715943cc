import { POLICY } from '../logger/internals'
import { exceptionData } from '../record/exception'
import { withLoggedPlace } from '../record/site'
import { markup } from '../traceback/render/html/markup'
import { contentSecurityPolicy, renderPage } from '../traceback/render/html/page'
import { tracebackMarkup } from '../traceback/render/html/traceback'
import { printable } from '../traceback/render/printable'
import { type LoggedRequest, loggerOf, urlOf } from './failed-request'
import { titleOf } from './problem'
import type { Reply } from './reply'

const CONTEXT_LINES = 5
const TITLE_LENGTH = 200

const STYLES = `
.request { display: flex; flex-wrap: wrap; align-items: baseline; gap: 6px 14px; margin-bottom: 24px; padding-bottom: 18px; border-bottom: 1px solid var(--rule); }
.request h1 { padding: 3px 10px; border-radius: 6px; background: var(--error); color: var(--page); font-size: 13px; font-weight: 600; }
.request code { max-height: 5.1em; overflow: auto; }
footer { display: flex; flex-wrap: wrap; justify-content: space-between; gap: 4px 24px; margin-top: 36px; color: var(--faint); font-size: 13px; }
footer code { font-size: 12px; }
`

/** Renders the page that a browser gets under `debug: true`. It is masked as the record is. */
export function debugPage(
  failed: LoggedRequest,
  error: unknown,
  status: number,
): Omit<Reply, 'status'> {
  const policy = loggerOf(failed)[POLICY]
  const contextLines = Math.max(policy.ownFrames.contextLines ?? 0, CONTEXT_LINES)
  // A record cuts a library's error short to save space, but the page shows all of its frames.
  const limits = { ...policy.limits, libraryErrorBytes: policy.limits.recordBytes }
  const exception = withLoggedPlace(failed.place, () =>
    exceptionData(error, { ...policy, limits, ownFrames: { ...policy.ownFrames, contextLines } }),
  )
  const title = printable(`${exception.type}: ${exception.message}`.slice(0, TITLE_LENGTH))
  const body = markup`
<header class="request">
  <h1>${status} ${titleOf(status)}</h1>
  <code><b>${failed.request.method}</b> ${printable(urlOf(failed))}</code>
</header>
${tracebackMarkup(exception)}
<footer>
  <span>Request <code>${failed.state.id}</code></span>
  <span>Shown because of <code>debug: true</code>. Turn it off in production.</span>
</footer>`
  return {
    headers: {
      'content-type': 'text/html; charset=utf-8',
      'content-security-policy': contentSecurityPolicy(STYLES),
    },
    body: renderPage({ title, body, styles: STYLES }),
  }
}
