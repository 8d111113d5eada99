/** The page's style sheet. A state sets --tint; rows set --heat, and bars --share. */
export const STYLE: string = `
:root { color-scheme: light dark; font: 15px/1.45 system-ui, sans-serif; }
main { max-width: 76rem; margin: 1.5rem auto; padding: 0 0.5rem; overflow-wrap: anywhere; }
h1 { font-size: 1.4rem; margin: 0; }
h2 { font-size: 1.05rem; margin: 2rem 0 0.4rem; }
table { border-collapse: collapse; }
th { text-align: left; border-bottom: 1px solid #8886; }
th, td { padding: 0 0.6rem; vertical-align: top; }
.number { text-align: right; white-space: nowrap; font-variant-numeric: tabular-nums; }
.quiet { color: color-mix(in srgb, CanvasText 65%, Canvas); }
.scroll { overflow-x: auto; }
.subs td { padding-block: 0.15rem; white-space: nowrap; }
.subs .bar { width: 8rem; }
.bar { background: linear-gradient(to right, #f0602088 var(--share), transparent var(--share)); }
.native, .loop { --tint: 30 160 80; }
.fallback { --tint: 225 165 0; }
.guard { --tint: 225 50 60; }
.interpreted { --tint: 70 120 225; }
.tag { padding: 0.05rem 0.5rem; border-radius: 0.7rem; white-space: nowrap; background: rgb(var(--tint) / 0.3); }
.listing { width: 100%; table-layout: fixed; font-size: 0.9rem; }
.listing th.number { width: 2.8rem; }
.source { border-left: 4px solid transparent; }
.line:not(.cold) .source { border-color: rgb(var(--tint)); background: rgb(var(--tint) / calc(0.07 + 0.2 * var(--heat))); }
code { font: 0.87rem/1.5 ui-monospace, 'DejaVu Sans Mono', monospace; white-space: pre-wrap; tab-size: 4; }
.note { margin: 0.1rem 0 0.3rem 1.5rem; padding: 0.1rem 0.6rem; border-left: 3px solid rgb(var(--tint)); background: Canvas; }
.note b { font-weight: 600; }
.start td { padding-block: 0.25rem; border-top: 1px solid #8886; }
.start:target { outline: 2px solid #f06020; }
`;
