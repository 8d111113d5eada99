/** Joining paths: each is converted until all states have one shape, and then the values that differ become phis. */
import { Value, type Block } from '../ir/ir.js';
import { isReadAtOnce } from '../request/questions.js';
import type { Op } from '../request/tree.js';
import type { Builder } from './builder.js';
import { hull, rangeOf } from './fold.js';
import { addTemporary, flush, newScalar, padEntry, secureVariable, untrack } from './homes.js';
import { CONSTANT, Origin, ownedBy, temporary } from './origin.js';
import { makeReal } from './real.js';
import { HOME, isData, isNumber, isScalar, realScalar } from './state.js';
import type { Computed, Entry, Path, Scalar, State, Val } from './state.js';
import { look, resolve, widen } from './values.js';

/** Fields that only guide the builder, and are dropped where paths disagree. */
const OPTIONAL = new Set(['shape', 'hint', 'text', 'targ', 'fresh', 'sv', 'context']);

const allEqual = <T>(items: readonly T[]): boolean => items.every((item) => item === items[0]);

function outline(entry: Entry): string {
  if (isScalar(entry)) return entry.kind === 'value' && entry.standsFor ? entry.standsFor.form : 's';
  if (entry.kind === 'items')
    return `items ${entry.reversed} ${entry.use} ${entry.array.borrowed} ${entry.array.private}`;
  if (entry.kind === 'repeat') return `repeat ${entry.item.val.kind} ${!entry.item.sv}`;
  return `${entry.kind} ${'isDefault' in entry && entry.isDefault} ${'borrowed' in entry && entry.borrowed}`;
}

/** What no conversion short of making everything real can change. */
function structure({ stack, scopes, vars }: State): string {
  const loops = Object.keys(vars).filter((key) => vars[key].loop);
  return JSON.stringify([
    stack.map(outline),
    scopes.map((scope) => [
      scope.real,
      scope.height,
      scope.saves,
      scope.locals.map(({ after }) => after),
      scope.shifted,
      scope.args?.length,
    ]),
    loops.sort(),
  ]);
}

/** The kind that can hold all these values. */
function commonKind(vals: Val[], op: Op): Val['kind'] | undefined {
  const kinds = vals.map(({ kind }) => kind);
  if (allEqual(kinds)) return kinds[0];
  if (!vals.every(isNumber) || op.profile.level > 0) return undefined;
  return kinds.includes('num') ? 'num' : 'uint';
}

export function convert(b: Builder, val: Val, kind: Val['kind']): Val {
  if (val.kind === kind || !isNumber(val) || val.kind === 'num') return val;
  return kind === 'num' ? widen(b, val) : { kind: 'uint', v: b.emit('natural', val.v) };
}

function asRealScalar(b: Builder, scalar: Scalar, position: number): Computed {
  const entry = resolve(b, scalar);
  const variable = entry.kind === 'lexical' ? b.state.vars[entry.key] : undefined;
  if (entry.kind === 'lexical' && variable && !variable.loop) {
    flush(b, entry.key);
    return realScalar(padEntry(b, entry.frame, entry.slot), ownedBy(entry.key));
  }
  const val = look(b, entry);
  if (val.kind === 'box' && (entry.kind === 'lexical' || entry.sv === val.v)) return realScalar(val.v, val.origin);
  if (entry.kind === 'value' && entry.sv && val.kind !== 'box') return realScalar(entry.sv, CONSTANT);
  if (val.kind === 'undef') return realScalar(b.emit('undef'), CONSTANT);
  const scope = b.state.scopes.findLastIndex(({ height }) => height <= position);
  const copy = newScalar(b, val);
  addTemporary(b, copy, scope);
  return realScalar(copy, temporary(scope));
}

class Merger {
  constructor(
    private readonly b: Builder,
    public paths: Path[],
    private readonly op: Op,
  ) {}

  private get states(): State[] {
    return this.paths.map(({ state }) => state);
  }

  private each<T>(action: (state: State, index: number) => T): T[] {
    return this.paths.map((path, index) => {
      this.b.at(path, this.op);
      const result = action(path.state, index);
      this.paths[index] = this.b.path;
      return result;
    });
  }

  align(): void {
    const fits = allEqual(this.states.map(structure)) && this.alignStack() && this.alignVariables();
    if (!fits) this.each(() => makeReal(this.b));
    for (const index of this.states[0].scopes.keys()) {
      const most = Math.max(...this.states.map(({ scopes }) => scopes[index].temps.length));
      this.each(({ scopes }) => {
        for (let n = scopes[index].temps.length; n < most; n++) addTemporary(this.b, this.b.null, index);
      });
    }
  }

  private alignStack(): boolean {
    const { b } = this;
    for (const position of this.states[0].stack.keys()) {
      const entries = this.states.map(({ stack }) => stack[position]);
      if (!entries.every(isScalar)) continue;
      const identity = (entry: Scalar): string => {
        if (entry.kind !== 'value') return entry.kind === 'lexical' ? entry.key : `${entry.scope} ${entry.index}`;
        return `value ${entry.val.kind} ${entry.sv ? entry.val.kind === 'box' && entry.sv === entry.val.v : 'copy'}`;
      };
      if (allEqual(entries.map(identity))) continue;
      const isCopy = (entry: Scalar): boolean => entry.kind === 'value' && !entry.sv;
      if (!entries.every((entry) => isCopy(entry) || (entry.from && isReadAtOnce(entry.from)))) return false;
      const vals = this.each((_, index) => look(b, entries[index]));
      const kind = commonKind(vals, this.op);
      const byValue = kind && kind !== 'box' && kind !== 'undef';
      if (!byValue && entries.some((entry) => isCopy(entry) && !(entry.from && isReadAtOnce(entry.from)))) return false;
      this.each((_, index) => {
        const entry: Computed = byValue
          ? { kind: 'value', val: convert(b, vals[index], kind) }
          : asRealScalar(b, entries[index], position);
        b.update({ stack: b.state.stack.with(position, { ...entry, from: entries[index].from }) });
      });
    }
    return true;
  }

  private alignVariables(): boolean {
    const { b } = this;
    for (const key of new Set(this.states.flatMap(({ vars }) => Object.keys(vars)))) {
      const variables = this.states.map(({ vars }) => vars[key]);
      const kind = variables.every(Boolean)
        ? commonKind(
            variables.map(({ val }) => val),
            this.op,
          )
        : undefined;
      if (!kind && variables.some((variable) => variable?.loop)) return false;
      // Writing it again would leak a reference in its scalar, or reset the position of a match there.
      const settled = variables.some(
        (variable) =>
          variable && (variable.home === HOME.any || (!variable.dirty && ['box', 'char'].includes(variable.val.kind))),
      );
      this.each(({ vars }) => {
        if (!vars[key]) return;
        if (!variables.every(Boolean)) return untrack(b, key);
        if (kind) b.setVariable(key, { ...vars[key], val: convert(b, vars[key].val, kind) });
        if (!kind || settled) flush(b, key);
        else if (variables.some(({ counted }) => counted) && !vars[key].counted) secureVariable(b, key);
        if (kind) return;
        const { frame, slot } = vars[key];
        const val: Val = { kind: 'box', v: padEntry(b, frame, slot), origin: ownedBy(key) };
        b.setVariable(key, { ...b.state.vars[key], val });
      });
    }
    return true;
  }
}

export function alignPaths(b: Builder, paths: Path[], op: Op): Path[] {
  const merger = new Merger(b, [...paths], op);
  merger.align();
  return merger.paths;
}

/** One state for several of the same shape. `join` gets the values at each place. */
export function zip<T>(nodes: T[], join: (values: Value[], place: string) => Value, place = ''): T {
  const [first] = nodes;
  if (first instanceof Value) return join(nodes as Value[], place) as T;
  if (first instanceof Origin) return (nodes as Origin[]).reduce((a, b) => a.union(b)) as T;
  if (typeof first === 'boolean') return nodes.some(Boolean) as T;
  if (Array.isArray(first)) {
    return first.map((_, n) =>
      zip(
        nodes.map((node) => (node as unknown[])[n]),
        join,
        `${place}/${n}`,
      ),
    ) as T;
  }
  if (!isData(first)) return first;
  const merged: Record<string, unknown> = {};
  for (const key of new Set(nodes.flatMap((node) => Object.keys(node as object)))) {
    const fields = nodes.map((node) => (node as Record<string, unknown>)[key]);
    if (key === 'home' || key === 'epoch') merged[key] = Math.max(...(fields as number[]));
    else if (key === 'promoted') merged[key] = fields.some(Boolean) || undefined;
    else if (key === 'from')
      merged[key] = (fields as (Op | undefined)[]).find((op) => !op || !isReadAtOnce(op)) ?? fields[0];
    else if (OPTIONAL.has(key) && (key === 'sv' ? fields.includes(undefined) : !allEqual(fields))) continue;
    else merged[key] = zip(fields, join, `${place}/${key}`);
  }
  // A real scalar is known by its box being the scalar itself.
  const real = (node: T): boolean => (node as Computed).sv === ((node as Computed).val as { v?: Value }).v;
  if (merged.sv && nodes.every(real)) merged.sv = (merged.val as { v: Value }).v;
  return merged as T;
}

export function addPhi(b: Builder, block: Block, args: Value[]): Value {
  const phi = b.unit.value('phi', args, args[0].type);
  phi.block = block;
  block.phis.push(phi);
  return phi;
}

export function mergePaths(b: Builder, incoming: Path[], op: Op): Path {
  if (incoming.length === 1) return incoming[0];
  const paths = alignPaths(b, incoming, op);
  const block = b.newBlock(...paths.map((path) => path.block));
  for (const path of paths) path.block.end = { kind: 'jump', to: block };
  const state = zip(
    paths.map((path) => path.state),
    (values) => {
      if (allEqual(values)) return values[0];
      const phi = addPhi(b, block, values);
      if (phi.type === 'int') phi.range = hull(values.map(rangeOf));
      return phi;
    },
  );
  const checkpoints = paths.map((path) => path.checkpoint);
  return { block, state, checkpoint: allEqual(checkpoints) ? checkpoints[0] : undefined };
}
