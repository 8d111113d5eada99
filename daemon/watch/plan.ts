/** Turns a saved file into the steps that bring one process up to date with it. */
import { matchItems, matchNested, matchSubs, qualifiedName, type Pairs } from './match.js';
import { narrow } from './narrow.js';
import {
  family,
  flatten,
  mentions,
  sameCode,
  type Item,
  type Outline,
  type Position,
  type Span,
  type Sub,
} from './outline.js';
import { compareTopLevel, type Note, type TopLevel } from './toplevel.js';

/** Names a sub for as long as the process lives: its position in the loaded text, or below 0 if added. 0 is none. */
export type SubId = number;

/** What a process has taken from the saves since it loaded a file. */
export interface History {
  /** Of each sub in the outline of the last save. */
  ids: SubId[];
  lastId: SubId;
  /** The frames of the `use` lines and declarations that were run. */
  ran: string[];
  variables: string[];
}

export interface Member {
  position: Position;
  id: SubId;
  /** Empty if anonymous. A name without `::` is in the package in which the file started. */
  name: string;
  /** Its code is new or differs, rather than only its place. */
  changed: boolean;
  /** Its code is that which the process loaded. */
  original: boolean;
}

export type Step =
  /** `run` and `declare` execute the code; `check` only looks for syntax errors. */
  | { kind: 'run' | 'declare' | 'check'; anchor: Position; code: string }
  /** An outermost sub, and those inside it. */
  | { kind: 'sub'; anchor: Position; code: string; members: Member[] }
  | { kind: 'remove'; id: SubId; name: string };

export interface Plan {
  steps: Step[];
  /** Ascending pairs of an old line and the distance by which it, and the lines after it, moved. */
  moves: [number, number][];
  notes: Note[];
  /** Undefined when the save is refused as a whole. */
  history: History | undefined;
}

export function freshHistory(loaded: Outline): History {
  return { ids: loaded.subs.map((sub) => sub.position), lastId: 0, ran: [], variables: [] };
}

/** Where the lines of code that stays compiled went. */
class Moves {
  private readonly targets = new Map<number, number>();

  /** False when the lines cannot be renumbered, because the code is broken into lines differently. */
  add(older: Span, newer: Span): boolean {
    // Code outside the edit shares its list of lines, and moves as a whole.
    const stride = older.lines === newer.lines ? Math.max(1, newer.lines.length - 1) : 1;
    for (let i = 0; i < newer.lines.length; i += stride) {
      const startsLine = i === 0 || newer.lines[i] !== newer.lines[i - 1];
      if (startsLine !== (i === 0 || older.lines[i] !== older.lines[i - 1])) return false;
      if (!startsLine && stride === 1) continue;
      const [from, to] = [older.line + older.lines[i], newer.line + newer.lines[i]];
      if ((this.targets.get(from) ?? to) !== to || (from !== to && newer.frame.includes('__LINE__'))) return false;
      this.targets.set(from, to);
    }
    return true;
  }

  addSub(older: Sub, newer: Sub): boolean {
    return this.add(older, newer) && newer.subs.every((sub, i) => this.addSub(older.subs[i], sub));
  }

  list(): Plan['moves'] {
    const moves: Plan['moves'] = [];
    for (const from of Uint32Array.from(this.targets.keys()).sort()) {
      const distance = (this.targets.get(from) ?? from) - from;
      if (distance !== (moves.at(-1)?.[1] ?? 0)) moves.push([from, distance]);
    }
    return moves;
  }
}

class Planner {
  private readonly current: Outline;
  private readonly saved: Outline;
  private readonly top: TopLevel;
  private readonly preludes = new Map<Sub, string>();
  private readonly pairs: Pairs<Sub> = new Map();
  private readonly moves = new Moves();
  private readonly history: History;
  private readonly notes: Note[];
  private readonly steps: Step[] = [];
  private readonly compiled: Span[] = [];

  constructor(
    private readonly loaded: Outline,
    wholeCurrent: Outline,
    private readonly wholeSaved: Outline,
    private readonly before: History,
  ) {
    [this.current, this.saved] = narrow(wholeCurrent, wholeSaved);
    this.top = compareTopLevel(loaded, wholeSaved, this.saved.items);
    this.notes = [...this.top.notes];
    const ids = before.ids.slice(0, wholeSaved.subs.length);
    for (const { index } of this.saved.subs) ids[index] = 0;
    this.history = { ...before, ids, ran: [...before.ran], variables: [...before.variables] };
    for (const [item, { prelude }] of compareTopLevel(loaded, wholeCurrent, this.current.items).scopes) {
      if (prelude) for (const sub of item.subs) this.preludes.set(sub, prelude);
    }
  }

  plan(): Plan {
    this.pairSubs();
    for (const item of flatten(this.saved.items)) item.subs.forEach((sub, i) => this.planSub(item, sub, i));
    const removals = this.removals();
    const refused = this.top.cutShort && removals.length > 0;
    const steps = [...this.imports(), ...this.declarations(), ...this.steps, ...this.checks(), ...removals];
    const notes = this.notes.sort((a, b) => a.line - b.line);
    if (refused) return { steps: [], moves: [], notes, history: undefined };
    return { steps, moves: this.moves.list(), notes, history: this.history };
  }

  private pairSubs(): void {
    const taken = new Set<Sub>();
    for (const [item, older] of matchItems(this.current.items, this.saved.items)) {
      if (item.frame !== older.frame) continue;
      this.moves.add(older, item);
      item.subs.forEach((sub, i) => this.pairs.set(sub, older.subs[i]));
      for (const sub of older.subs) taken.add(sub);
    }
    const unpaired = (file: Outline, paired: { has(sub: Sub): boolean }): Sub[] => {
      const subs: Sub[] = [];
      for (const item of flatten(file.items)) for (const sub of item.subs) if (!paired.has(sub)) subs.push(sub);
      return subs;
    };
    matchSubs(unpaired(this.current, taken), unpaired(this.saved, this.pairs), this.pairs);
    for (const sub of this.saved.subs.filter((outer) => outer.subs.length > 0 && this.pairs.has(outer))) {
      matchNested(this.pairs.get(sub) ?? sub, sub, this.pairs);
    }
  }

  private code(item: Item, span: Span, inPackage: string, text: string, [open, close] = ['', '']): string {
    const head = `${inPackage && `package ${inPackage};`}${this.top.scopes.get(item)?.prelude}${open}`;
    return `${head}\n#line ${span.line}\n${' '.repeat(span.position % 0x10000)}${text}${span.trailer}${close}`;
  }

  private statementStep(kind: 'run' | 'declare' | 'check', item: Item, wrapper?: [string, string]): Step {
    const code = this.code(item, item, item.package, `${this.saved.source.slice(item.start, item.end)};`, wrapper);
    return { kind, anchor: this.top.scopes.get(item)?.anchor ?? 0, code };
  }

  /** Attribute handlers have seen the sub that stays in place, and must not see it twice. */
  private withoutAttributes(sub: Sub): string {
    let text = this.saved.source.slice(sub.start, sub.end);
    for (const { start, end } of sub.attributes) {
      const [from, to] = [start - sub.start, end - sub.start];
      text = text.slice(0, from) + text.slice(from, to).replace(/./g, ' ') + text.slice(to);
    }
    return text;
  }

  private planSub(item: Item, sub: Sub, place: number): void {
    const { ids } = this.history;
    const members = family(sub);
    for (const member of members) ids[member.index] = this.before.ids[this.pairs.get(member)?.index ?? -1] ?? 0;
    const older = ids[sub.index] === 0 ? undefined : this.pairs.get(sub);
    const scope = this.top.scopes.get(item);
    const samePragmas = older && (this.preludes.get(older) ?? '') === scope?.prelude;
    if (older && samePragmas && sameCode(older, sub) && this.moves.addSub(older, sub)) return;

    if (!older && !sub.name) {
      // Only its statement can put an anonymous sub to use. One that was deleted and is back is still in use.
      const ran = this.top.pairs.get(item);
      if (ran?.frame !== item.frame) return;
      ids[sub.index] = ran.subs[place].position;
    }
    const attributes = (of: Sub): string => of.attributes.map(({ text }) => text).join(' ');
    if (older && attributes(older) !== attributes(sub)) {
      this.notes.push({ line: sub.line, reason: 'the attributes of a sub changed' });
    }
    const id = ids[sub.index];
    const text = id === 0 ? this.saved.source.slice(sub.start, sub.end) : this.withoutAttributes(sub);
    this.compiled.push(sub);
    this.steps.push({
      kind: 'sub',
      anchor: item.kind !== 'sub' && id > 0 ? id : (scope?.anchor ?? 0),
      code: this.code(item, sub, sub.package, text),
      members: members.map((member) => {
        const previous = this.pairs.get(member);
        const changed = !samePragmas || !previous || !sameCode(previous, member);
        const name = member.name && qualifiedName(member);
        const memberId = (ids[member.index] ||= --this.history.lastId);
        const first = changed ? this.loaded.subs.find(({ position }) => position === memberId) : undefined;
        return { position: member.position, id: memberId, name, changed, original: !!first && sameCode(first, member) };
      }),
    });
  }

  private imports(): Step[] {
    const fresh = this.top.imports.filter((item) => !this.history.ran.includes(`${item.package} ${item.frame}`));
    this.history.ran.push(...fresh.map((item) => `${item.package} ${item.frame}`));
    return fresh.map((item) => this.statementStep('run', item));
  }

  /** Goes backwards, because a declaration that is needed may need an earlier one. */
  private declarations(): Step[] {
    const steps: Step[] = [];
    for (const item of this.top.declarations.toReversed()) {
      if (this.history.ran.includes(item.frame)) continue;
      const variables = item.subject.split(' ');
      const exists = variables.some((variable) => this.history.variables.includes(variable));
      if (exists || !variables.some((variable) => this.compiled.some((span) => mentions(span, variable)))) {
        this.notes.push({ line: item.line, reason: `a top-level statement ${exists ? 'changed' : 'was added'}` });
        this.top.edited.push(item);
        continue;
      }
      this.history.ran.push(item.frame);
      this.history.variables.push(...variables);
      this.compiled.push(item);
      steps.unshift(this.statementStep('declare', item));
    }
    return steps;
  }

  /** A typo at the top level is a syntax error, not a reason to restart. Compiling must have no effect, though. */
  private checks(): Step[] {
    const hasEffect = (item: Item): boolean =>
      item.subs.flatMap(family).some((sub) => sub.name) ||
      ['use', 'no', 'BEGIN', 'END', 'INIT', 'CHECK', 'UNITCHECK', 'format'].some((word) => mentions(item, word));
    return this.top.edited
      .filter((item) => (item.kind === 'statement' || item.kind === 'declaration') && !hasEffect(item))
      .map((item) => this.statementStep('check', item, ['BEGIN { $^H &= ~0x602 } sub {', '\n}']));
  }

  private removals(): Step[] {
    const kept = new Set(this.saved.subs.map(({ index }) => this.history.ids[index]));
    const gone = this.current.subs.filter((sub) => sub.name && !kept.has(this.before.ids[sub.index]));
    const names = new Set(gone.length > 0 ? this.wholeSaved.subs.map(qualifiedName) : []);
    return gone
      .map((sub) => ({ kind: 'remove' as const, id: this.before.ids[sub.index], name: qualifiedName(sub) }))
      .filter(({ name }) => !names.has(name));
  }
}

/** `loaded` is what the process ran, `current` the last save that it took, and `history` belongs to `current`. */
export function planEdit(loaded: Outline, current: Outline, saved: Outline, history: History): Plan {
  return new Planner(loaded, current, saved, history).plan();
}

/** Whether `saved` may be the first part of a file that is still being written. */
export function looksUnfinished(current: Outline, saved: Outline): boolean {
  if (saved.source.length >= current.source.length) return false;
  const ending = (file: Outline): string | undefined => flatten(file.items).at(-1)?.frame;
  return ending(current) !== ending(saved) || (saved.data?.text.length ?? 0) < (current.data?.text.length ?? 0);
}
