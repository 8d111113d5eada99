/** One page that loads nothing and runs no script. */
import type { ExplainedSub, Explanation, Note } from './model.js';
import type { Sources } from './sources.js';
import { STYLE } from './style.js';
import { grouped, headline, NOTHING_HOT, percent, stateLabel, summary } from './wording.js';

/** A longer file is cut down to its hot subs, with CONTEXT lines round each statement. */
const WHOLE_FILE_LINES = 400;
const CONTEXT = 4;

const LINE_STATES = { native: 'native', fallback: 'falls back', guard: 'guard fails', interpreted: 'interpreted' };

class Markup {
  constructor(readonly text: string) {}
}

type Content = Markup | string | number | false | null | undefined | Content[];

function render(content: Content): string {
  if (content instanceof Markup) return content.text;
  if (Array.isArray(content)) return content.map(render).join('');
  if (content === false || content === null || content === undefined) return '';
  return String(content).replace(/[&<>"']/g, (character) => `&#${character.charCodeAt(0)};`);
}

/** Escapes every value that is not itself markup. */
function markup(parts: TemplateStringsArray, ...values: Content[]): Markup {
  return new Markup(parts.map((part, index) => part + render(values[index])).join(''));
}

interface Row {
  state?: 'native' | 'interpreted';
  /** Of the sub that the line is in, from 0 to 1 of the hottest sub's time. */
  heat: number;
  share: number;
  notes: Note[];
  /** The ranks of the subs that begin here. */
  starts: number[];
}

function rowsByFile(subs: readonly ExplainedSub[]): Map<string, Map<number, Row>> {
  const files = new Map<string, Map<number, Row>>();
  const rowAt = (file: string, line: number): Row => {
    const rows = files.get(file) ?? files.set(file, new Map()).get(file)!;
    return rows.get(line) ?? rows.set(line, { heat: 0, share: 0, notes: [], starts: [] }).get(line)!;
  };
  subs.forEach((sub, rank) => {
    rowAt(sub.file, sub.line).starts.push(rank);
    for (const { file, line, share } of sub.lines) {
      const row = rowAt(file, line);
      row.state ??= sub.state === 'native' ? 'native' : 'interpreted';
      row.heat ||= sub.share / (subs[0].share || 1);
      row.share += share;
    }
    for (const note of sub.notes) {
      const { notes } = rowAt(note.file, note.line);
      // A sub that is inlined has its notes repeated in each caller.
      if (!notes.some((known) => headline(known) === headline(note))) notes.push(note);
    }
  });
  return files;
}

function stateOf(row: Row | undefined): string {
  if (row?.state === 'interpreted') return row.state;
  const trouble = ['guard', 'fallback'].find((kind) => row?.notes.some((note) => note.kind === kind));
  return trouble ?? row?.state ?? 'cold';
}

const bar = (share: number): Markup => markup`style="--share:${percent(share)}"`;

function subsTable(subs: readonly ExplainedSub[]): Markup {
  const rows = subs.map(
    (sub, rank) => markup`<tr><td class="number bar" ${bar(sub.share)}>${percent(sub.share)}
<td><a href="#sub-${rank}">${sub.name}</a><td><span class="tag ${sub.state}">${stateLabel(sub)}</span>
<td class="number">${grouped(sub.entries)}<td class="number">${grouped(sub.exits)}
<td class="quiet">${sub.file}:${sub.line}\n`,
  );
  return markup`<div class="scroll"><table class="subs"><thead><tr><th class="number">Time<th>Sub<th>State
<th class="number">Entries<th class="number">Exits<th>Place<tbody>\n${rows}</table></div>`;
}

function subHeading(sub: ExplainedSub, rank: number): Markup {
  const time = `${percent(sub.share)} of the time, ${percent(sub.nativeShare)} in generated code`;
  return markup`<tr class="start" id="sub-${rank}"><td><td class="number bar" ${bar(sub.share)}>${percent(sub.share)}
<td><b>${sub.name}</b> <span class="tag ${sub.state}">${stateLabel(sub)}</span> ${sub.reason ?? time}\n`;
}

function sourceRow(line: number, text: string, row: Row | undefined): Markup {
  const notes = row?.notes.map((note) => markup`<p class="note ${note.kind}"><b>${headline(note)}.</b> ${note.advice}`);
  const share = row?.share ?? 0;
  return markup`<tr class="line ${stateOf(row)}" style="--heat:${(row?.heat ?? 0).toFixed(2)}">
<td class="number quiet">${line}<td class="number bar" ${bar(share)}>${share > 0 && percent(share)}
<td class="source"><code>${text}</code>${notes}\n`;
}

function fileSection(file: string, rows: Map<number, Row>, subs: readonly ExplainedSub[], sources: Sources): Markup {
  const lines = sources.lines(file);
  const near = (line: number): number[] => Array.from({ length: 2 * CONTEXT + 1 }, (_, i) => line - CONTEXT + i);
  const wanted = lines.length <= WHOLE_FILE_LINES ? lines.map((_, index) => index + 1) : [...rows.keys()].flatMap(near);
  const shown = [...new Set([...rows.keys(), ...wanted.filter((line) => line >= 1 && line <= lines.length)])];
  const body = shown
    .sort((a, b) => a - b)
    .map((line, index) => [
      index > 0 && shown[index - 1] !== line - 1 && markup`<tr class="quiet"><td class="number">⋮<td><td>`,
      rows.get(line)?.starts.map((rank) => subHeading(subs[rank], rank)),
      sourceRow(line, lines[line - 1] ?? '', rows.get(line)),
    ]);
  const missing = lines.length === 0 && markup`<p class="quiet">This code is in no file that can be read.</p>`;
  return markup`<section><h2>${file}</h2>${missing}<table class="listing"><thead><tr><th class="number">Line
<th class="number">Time<th>Source<tbody>\n${body}</table></section>\n`;
}

export function renderPage(explanation: Explanation, sources: Sources): string {
  const { command, subs } = explanation;
  const legend = Object.entries(LINE_STATES).map(
    ([state, label]) => markup`<span class="tag ${state}">${label}</span> `,
  );
  const content = [
    subsTable(subs),
    markup`<p>${legend}<span class="quiet">The deeper the colour, the hotter the sub. A line's time is what it spends in
perl's own code.</span></p>`,
    [...rowsByFile(subs)].map(([file, rows]) => fileSection(file, rows, subs, sources)),
  ];
  return markup`<!doctype html>
<html lang="en"><meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>faster explain ${command}</title>
<style>${new Markup(STYLE)}</style>
<main><h1>${command}</h1><p>${summary(explanation)}.</p>
${subs.length > 0 ? content : markup`<p>${NOTHING_HOT}</p>`}</main></html>
`.text;
}
