/** The style sheet of every page. Colours are variables, which a page's own styles may use. */
export const STYLES = `
:root {
  color-scheme: light dark;
  --page: #f7f6f4; --card: #fff; --well: #fbfaf9; --rule: #e3e0db;
  --text: #1d1b19; --faint: #6a655e; --error: #be2a1d; --error-wash: #fdeeeb;
  --keyword: #7a3db8; --string: #1b7043; --number: #1a5fb4;
  --sans: system-ui, -apple-system, 'Segoe UI', Roboto, sans-serif;
  --mono: ui-monospace, 'SF Mono', Menlo, Consolas, 'DejaVu Sans Mono', monospace;
}
@media (prefers-color-scheme: dark) {
  :root {
    --page: #141416; --card: #1d1d20; --well: #18181b; --rule: #323237;
    --text: #ebe9e6; --faint: #9e9ca3; --error: #ff8a7a; --error-wash: #382120;
    --keyword: #cfa8ff; --string: #86d6a2; --number: #86bbff;
  }
}

* { box-sizing: border-box; }
body { margin: 0; background: var(--page); color: var(--text); font: 15px/1.5 var(--sans); overflow-wrap: anywhere; }
main { max-width: 1040px; margin: 0 auto; padding: clamp(20px, 5vw, 48px) clamp(12px, 4vw, 32px); }
h1, h2, p, pre, dl, dd, ol { margin: 0; padding: 0; }
ol { list-style: none; }
pre, code { font: 13px/1.7 var(--mono); }
:focus-visible { outline: 2px solid var(--number); outline-offset: -2px; }
button {
  min-width: 9.5em; padding: 6px 12px; border: 1px solid var(--rule); border-radius: 7px;
  background: var(--card); color: inherit; font: 500 13px/1.5 var(--sans); cursor: pointer;
}
button:hover { border-color: var(--faint); }

.exception > * + * { margin-top: 16px; }
.exception + .exception { margin-top: 36px; }
.exception header { display: grid; grid-template-columns: minmax(0, 1fr) auto; gap: 4px 16px; align-items: center; }
.exception h2 { color: var(--error); font: 600 15px/1.5 var(--mono); }
.code { padding: 2px 7px; border-radius: 5px; background: var(--error-wash); font-size: 12px; font-weight: 400; }
.message, .more { grid-column: 1 / -1; max-height: 16em; overflow: auto; white-space: pre-wrap; }
.message { font-size: 18px; font-weight: 600; line-height: 1.3; letter-spacing: -0.01em; }
.traceback > :first-child > header .message { font-size: clamp(20px, 3.4vw, 28px); max-height: 7.8em; }
.more, .marker { color: var(--faint); }
.relation {
  display: flex; align-items: center; gap: 12px; color: var(--faint);
  font-size: 12px; font-weight: 600; letter-spacing: 0.07em; text-transform: uppercase;
}
.relation::after { content: ''; flex: 1; border-top: 1px solid var(--rule); }
.group { padding-left: clamp(10px, 2vw, 20px); border-left: 2px solid var(--rule); }
.group > li + li { margin-top: 28px; }
.group > li > .relation { margin-bottom: 12px; }

.values { display: grid; grid-template-columns: fit-content(35%) minmax(0, 1fr); gap: 2px 20px; font: 13px/1.6 var(--mono); }
.values dt { color: var(--faint); }
.values dd { max-height: 9.6em; overflow: auto; }
.frame .values { padding: 10px 16px 10px 34px; border-top: 1px solid var(--rule); }

.caption { margin: 16px 0 6px; font-weight: 600; }
.frames { border: 1px solid var(--rule); border-radius: 10px; background: var(--card); overflow: hidden; }
.frames li + li, .library li { border-top: 1px solid var(--rule); }
.frames summary, .frame > div, .note {
  position: relative; display: flex; flex-wrap: wrap; justify-content: space-between;
  gap: 0 24px; padding: 10px 16px 10px 34px; font: 13px/1.6 var(--mono);
}
.frames summary { cursor: pointer; }
.frames summary::-webkit-details-marker { display: none; }
.frames summary:hover { background: var(--well); }
.frames summary::before {
  content: ''; position: absolute; top: 17px; left: 15px; width: 6px; height: 6px;
  border: solid var(--faint); border-width: 0 1.5px 1.5px 0; rotate: -45deg;
}
.frames [open] > summary::before { top: 15px; rotate: 45deg; }
.function { font-weight: 600; }
.function i, .foreign .function, .place b { font-style: normal; font-weight: 400; }
.function i, .place { color: var(--faint); }
.frame:not(.foreign) .place b { color: var(--text); }
.library > details > summary, .note { background: var(--well); color: var(--faint); font-family: var(--sans); }
.library ol { padding-left: 18px; background: var(--well); }

.source { padding: 8px 0; border-top: 1px solid var(--rule); background: var(--well); overflow-x: auto; }
.source code { display: block; width: max-content; min-width: 100%; }
.line { display: block; padding-right: 16px; }
.line::before {
  content: attr(data-number); display: inline-block; min-width: 6ch; margin-right: 2.5ch;
  color: var(--faint); text-align: right;
}
.here { background: var(--error-wash); box-shadow: inset 3px 0 var(--error); }
.here::before { color: var(--error); font-weight: 600; }
mark { background: none; color: inherit; font-weight: 600; text-decoration: underline 2px var(--error); text-underline-offset: 4px; }
.keyword { color: var(--keyword); }
.string { color: var(--string); }
.number { color: var(--number); }
.comment { color: var(--faint); font-style: italic; }

@media (max-width: 600px) {
  .source code { font-size: 12px; }
  .line::before { min-width: 4.5ch; margin-right: 1.5ch; }
  .frames summary, .frame > div { flex-direction: column; }
}
`
