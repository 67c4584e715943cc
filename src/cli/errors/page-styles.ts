/** What the page of errors adds to the style sheet of a traceback. */
export const PAGE_STYLES = `
:root { --mild: #9a5b00; }
@media (prefers-color-scheme: dark) { :root { --mild: #f0bd62; } }

.top h1 { font-size: clamp(22px, 3.4vw, 30px); letter-spacing: -0.015em; line-height: 1.25; }
.top p, .rest { color: var(--faint); }
.rest { margin-top: 16px; }
.top p, .count, .facts, .timeline { font-variant-numeric: tabular-nums; }

.timeline, .kinds { margin: 20px 0 0; border: 1px solid var(--rule); border-radius: 12px; background: var(--card); }
.timeline { padding: 14px 18px 10px; color: var(--faint); font-size: 13px; }
.timeline svg { width: 100%; height: 120px; margin: 10px 0 6px; }
.timeline p { display: flex; justify-content: space-between; gap: 16px; font-size: 12px; }
.timeline rect { fill: var(--text); opacity: 0; }
.timeline rect:hover { opacity: 0.1; }
svg { display: block; border-bottom: 1px solid var(--rule); fill: var(--accent, var(--error)); }

.kinds { overflow: hidden; }
.kind { --accent: var(--error); }
.kind.mild { --accent: var(--mild); }
.kind + .kind { border-top: 1px solid var(--rule); }
.kind > details > summary {
  position: relative; display: grid; grid-template-columns: minmax(4.5em, auto) minmax(0, 1fr) 160px;
  gap: 8px 20px; padding: 14px 18px 14px 30px; cursor: pointer;
}
.kind > details > summary::-webkit-details-marker { display: none; }
.kind > details > summary:hover { background: var(--well); }
.kind > details > summary::before {
  content: ''; position: absolute; top: 22px; left: 16px; width: 6px; height: 6px;
  border: solid var(--faint); border-width: 0 1.5px 1.5px 0; rotate: -45deg;
}
.kind > [open] > summary::before { top: 20px; rotate: 45deg; }
.kind summary svg { width: 100%; height: 34px; align-self: center; }
.count { font-size: 16px; font-weight: 650; text-align: right; white-space: nowrap; }
.about { display: grid; grid-template-columns: minmax(0, 1fr); gap: 1px; }
.name { display: -webkit-box; -webkit-box-orient: vertical; -webkit-line-clamp: 2; overflow: hidden; font-weight: 500; }
.name b { margin-right: 4px; color: var(--accent); font: 600 14px var(--mono); }
.facts { display: flex; flex-wrap: wrap; align-items: baseline; gap: 0 14px; color: var(--faint); font-size: 13px; }
.facts code { font-size: 12px; }
.level { min-width: 3.6em; color: var(--accent); font-size: 11px; font-weight: 600; letter-spacing: 0.07em; text-transform: uppercase; }

.latest { padding: clamp(14px, 3vw, 28px); border-top: 1px solid var(--rule); background: var(--page); }
.latest > .traceback { margin-bottom: 28px; }
.latest > .relation { margin-bottom: 10px; }
.latest .traceback > :first-child > header .message { font-size: 18px; }

@media (max-width: 640px) {
  .kind > details > summary { grid-template-columns: minmax(0, 1fr) 120px; padding-left: 34px; }
  .kind summary svg { grid-area: 1 / 2; height: 22px; }
  .count { text-align: left; }
  .about { grid-column: 1 / -1; }
}
`
