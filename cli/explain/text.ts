import type { ExplainedSub, Explanation, Note } from './model.js';
import { grouped, headline, NOTHING_HOT, percent, stateLabel, summary } from './wording.js';

const SHOWN_SUBS = 20;
const SHOWN_NOTES = 8;
const SOURCE_WIDTH = 110;

/** Names and source are the program's, and must not drive the terminal. */
const printable = (text: string): string => text.replace(/\t/g, ' ').replace(/\p{Cc}/gu, '\ufffd');

function table(subs: readonly ExplainedSub[]): string[] {
  const rows = [
    ['time', 'entries', 'exits', 'state', 'sub', 'place'],
    ...subs.map((sub) => {
      const { share, entries, exits, name, file, line } = sub;
      return [percent(share), grouped(entries), grouped(exits), stateLabel(sub), name, `${file}:${line}`];
    }),
  ];
  const widths = rows[0].map((_, column) => Math.max(...rows.map((row) => row[column].length)));
  const pad = (cell: string, column: number): string => cell[column < 3 ? 'padStart' : 'padEnd'](widths[column]);
  return rows.map((row) => row.map(pad).join('  ').trimEnd());
}

/** The notes on the lines that cost most, in the order of the source. */
function weightiest(sub: ExplainedSub, limit: number): Note[] {
  const heat = (note: Note): number =>
    sub.lines.find(({ file, line }) => file === note.file && line === note.line)?.share ?? 0;
  const isLoop = (note: Note): number => Number(note.kind === 'loop');
  const ranked = sub.notes.toSorted((a, b) => heat(b) - heat(a) || b.count - a.count || isLoop(a) - isLoop(b));
  return sub.notes.filter((note) => ranked.indexOf(note) < limit);
}

function details(sub: ExplainedSub, limit: number): string[] {
  if (sub.notes.length === 0 && !sub.reason) return [];
  const lines = ['', `${sub.name}: ${sub.state}${sub.reason ? `, ${sub.reason}` : ''}`];
  const shown = weightiest(sub, limit);
  let lastPlace = '';
  for (const note of shown) {
    const place = `${note.file}:${note.line}`;
    const source = note.source ?? '';
    const excerpt = source.length > SOURCE_WIDTH ? `${source.slice(0, SOURCE_WIDTH)}...` : source;
    if (place !== lastPlace) lines.push(`  ${place}  ${excerpt}`.trimEnd());
    lastPlace = place;
    lines.push(`    ${headline(note)}`, ...(note.advice ? [`      ${note.advice}`] : []));
  }
  if (shown.length < sub.notes.length) lines.push(`  and ${sub.notes.length - shown.length} more: see --sub`);
  return lines;
}

/** Unless `complete`, long lists are cut to their hottest part. */
export function renderText(explanation: Explanation, complete: boolean): string {
  const subs = complete ? explanation.subs : explanation.subs.slice(0, SHOWN_SUBS);
  const hidden = explanation.subs.length - subs.length;
  const lines = [
    `${explanation.command}: ${summary(explanation)}`,
    '',
    ...(subs.length > 0 ? table(subs) : [NOTHING_HOT]),
    ...(hidden > 0 ? [`and ${hidden} more: see --json or --html`] : []),
    ...subs.flatMap((sub) => details(sub, complete ? Infinity : SHOWN_NOTES)),
  ];
  return lines.map((line) => `${printable(line)}\n`).join('');
}
