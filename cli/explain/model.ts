/** Joins the JIT's report with the samples. The result is the output of --json, and what the other forms show. */
import { EXPECTED_EXITS, REASONS, type Reason, type ReasonCode } from '../../jit/reasons.js';
import type { Recording, ReportedNote, ReportedSub, SamplerRow } from './record.js';
import type { Sources } from './sources.js';

export interface Note {
  file: string;
  line: number;
  kind: ReportedNote['kind'];
  /** The name of the reason, which is more stable than its message. */
  reason: string;
  message: string;
  /** What to change; null where nothing needs to. */
  advice: string | null;
  ops: string[];
  /** How often a guard failed. */
  count: number;
  source: string | null;
}

export interface Line {
  file: string;
  line: number;
  /** Of the program's time, in perl's own code on behalf of this line. */
  share: number;
}

export interface ExplainedSub {
  name: string;
  file: string;
  line: number;
  state: string;
  /** Whether some caller's native code holds a copy of it. */
  inlined: boolean;
  /** Why it is interpreted. */
  reason: string | null;
  /** Of the program's time, from 0 to 1. Includes the subs inlined into it, and no others. */
  share: number;
  /** The part of `share` that was spent in generated code. */
  nativeShare: number;
  entries: number;
  exits: number;
  notes: Note[];
  /** The lines on which its statements begin. */
  lines: Line[];
}

export interface Explanation {
  command: string;
  cpuSeconds: number;
  compiled: number;
  nativeShare: number;
  /** Time outside any sub: compiling Perl and loading modules. */
  loadingShare: number;
  /** Hottest first. */
  subs: ExplainedSub[];
}

/** The runtime's reason for code that it has begun to count, and no more. */
const NOT_HOT = 'not hot enough';
/** Code that the JIT did not take up is listed from this share up. */
const NOTABLE_SHARE = 0.01;

function lookUpReason(text: string): Reason {
  if (Object.hasOwn(REASONS, text)) return REASONS[text as ReasonCode];
  return Object.values(REASONS).find(({ message }) => message === text) ?? { message: text, advice: '' };
}

function describeNote(note: ReportedNote, sources: Sources): Note {
  const { file, line, kind, reason } = note;
  const { message, advice } = lookUpReason(reason);
  const gains = (['packed', 'vectorised', 'parallel'] as const).filter((gain) => note[gain]).join(', ');
  return {
    file,
    line,
    kind,
    reason,
    message: gains && reason === 'loopOptimised' ? gains : [gains, message].filter(Boolean).join('; '),
    advice: advice === '' || advice.startsWith('None needed') ? null : advice,
    ops: [],
    count: 0,
    source: sources.lines(file)[line - 1]?.trim() ?? null,
  };
}

/** Leaves out guards that held, and merges what several ops or units say of one line. */
function notesOf(sub: ReportedSub, sources: Sources): Note[] {
  const merged = new Map<string, Note>();
  for (const note of (sub.units ?? []).flatMap((unit) => unit.notes ?? [])) {
    if (note.kind === 'guard' && (!note.count || EXPECTED_EXITS.has(note.reason as ReasonCode))) continue;
    const identity = JSON.stringify([note.file, note.line, note.kind, note.reason]);
    const known = merged.get(identity) ?? describeNote(note, sources);
    merged.set(identity, known);
    known.count += note.count ?? 0;
    if (note.op && note.kind !== 'loop' && !known.ops.includes(note.op)) known.ops.push(note.op);
  }
  return [...merged.values()].sort((first, second) => first.line - second.line);
}

interface Statement {
  sub: ExplainedSub;
  line: Line;
}

function coldSub(name: string, file: string, line: number): ExplainedSub {
  const counts = { share: 0, nativeShare: 0, entries: 0, exits: 0 };
  return { name, file, line, state: 'interpreted', inlined: false, reason: null, ...counts, notes: [], lines: [] };
}

/** Every statement that was still there when the program ended, by address. */
function readStatements(rows: readonly SamplerRow[]): Map<string, Statement> {
  const bodies = new Map<string, ExplainedSub>();
  const lines = new Map<string, Line>();
  const statements = new Map<string, Statement>();
  for (const row of rows) {
    if (row[0] !== 'statement') continue;
    const [, address, number, file, body, name] = row;
    const sub = bodies.get(body) ?? coldSub(name, file, Number(number));
    bodies.set(body, sub);
    const place = `${body} ${number} ${file}`;
    if (!lines.has(place)) {
      lines.set(place, { file, line: Number(number), share: 0 });
      sub.lines.push(lines.get(place)!);
    }
    statements.set(address, { sub, line: lines.get(place)! });
  }
  return statements;
}

/** Anonymous subs share a name, so the nearest one is taken. Removes it from `bodies`. */
function claimBody(bodies: Set<ExplainedSub>, { name, file, line }: ReportedSub): ExplainedSub {
  const distance = (body: ExplainedSub): number => Math.abs(body.line - line);
  const [nearest = coldSub(name, file, line)] = [...bodies]
    .filter((body) => body.name === name && body.file === file)
    .sort((first, second) => distance(first) - distance(second));
  bodies.delete(nearest);
  return nearest;
}

/** Adds each sample to the shares of its sub and line. Returns the time sampled, and the share that no sub had. */
function addSamples(
  rows: readonly SamplerRow[],
  statements: ReadonlyMap<string, Statement>,
  reported: readonly ExplainedSub[],
): Pick<Explanation, 'cpuSeconds' | 'loadingShare'> {
  const samples = rows.filter((row) => row[0] === 'sample');
  const total = samples.reduce((sum, sample) => sum + Number(sample[5]), 0);
  const busiestByName = new Map(reported.toSorted((a, b) => a.entries - b.entries).map((sub) => [sub.name, sub]));
  let loadingShare = 0;
  for (const [, address, line, evaluator, native, milliseconds] of samples) {
    const share = Number(milliseconds) / total;
    const current = statements.get(address);
    const statement = current?.line.line === Number(line) ? current : statements.get(evaluator);
    // Generated code does not keep perl's current statement up to date, so there the address decides.
    const running = native && (statement?.sub.name === native ? statement.sub : busiestByName.get(native));
    if (running) {
      running.share += share;
      running.nativeShare += share;
    } else if (statement) {
      statement.sub.share += share;
      statement.line.share += share;
    } else {
      loadingShare += share;
    }
  }
  return { cpuSeconds: total / 1000, loadingShare };
}

export function explain(command: string, { report, enabled, rows }: Recording, sources: Sources): Explanation {
  const statements = readStatements(rows);
  const unreported = new Set([...statements.values()].map(({ sub }) => sub));
  const reported = report.subs
    .filter(({ file }) => !file.endsWith('/Faster/Explain.pm'))
    .map((sub) => {
      const { line, state, inlined = false, reason = null, entries, exits } = sub;
      const facts = { line, state, inlined, reason, entries, exits, notes: notesOf(sub, sources) };
      return Object.assign(claimBody(unreported, sub), facts);
    });
  const { cpuSeconds, loadingShare } = addSamples(rows, statements, reported);
  const isNotable = (sub: ExplainedSub): boolean =>
    sub.share >= NOTABLE_SHARE || !(unreported.has(sub) || sub.reason === NOT_HOT);
  const subs = [...reported, ...unreported].filter(isNotable);
  const untouched = enabled ? NOT_HOT : 'the JIT was off';
  for (const sub of subs) if (sub.state !== 'native') sub.reason ??= untouched;
  subs.sort((first, second) => second.share - first.share || second.entries - first.entries);
  const nativeShare = subs.reduce((sum, sub) => sum + sub.nativeShare, 0);
  return { command, cpuSeconds, compiled: report.compiled, nativeShare, loadingShare, subs };
}

/** A name with no package is in `main`; failing that, it may be the end of a full name. */
export function subsNamed<Sub extends { name: string }>(subs: readonly Sub[], wanted: string): Sub[] {
  const exact = subs.filter(({ name }) => name === wanted || name === `main::${wanted}`);
  return exact.length > 0 ? exact : subs.filter(({ name }) => name.endsWith(`::${wanted}`));
}
