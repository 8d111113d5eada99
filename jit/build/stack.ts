/** Taking an op's operands from the stack, real or virtual, and leaving its result there. */
import type { Value } from '../ir/ir.js';
import { elementShape, steadyCount } from '../request/profile.js';
import { FLAG, VOID, type Context, type Op } from '../request/tree.js';
import { demand, ForkOnContext, Retry, type Builder } from './builder.js';
import { constantOf } from './fold.js';
import { untrackPromoted } from './homes.js';
import { ANYWHERE, ELEMENT, type Origin } from './origin.js';
import {
  copyOf,
  isBarrier,
  isLazy,
  isScalar,
  MARK,
  realScalar,
  type Container,
  type Entry,
  type Lazy,
  type Scalar,
} from './state.js';

/** Longer lists stay lazy, or real. */
export const MAX_EXPANDED = 24;

export function pullReal(b: Builder, count: number): void {
  untrackPromoted(b);
  for (let n = 0; n < count; n++) b.update({ stack: [realScalar(b.emit('popStack'), ANYWHERE), ...b.state.stack] });
}

export function pullMark(b: Builder): void {
  b.emit('popMark');
  b.update({ stack: [MARK, ...b.state.stack] });
}

/** The top `count` entries, which stay on the stack. */
export function peek(b: Builder, count: number): Entry[] {
  const { stack } = b.state;
  const missing = count - (stack.length - b.scope.height);
  const entries = stack.slice(Math.max(stack.length - count, 0));
  demand(entries.every((entry) => entry.kind !== 'mark' && !isLazy(entry)));
  if (missing <= 0) return entries;
  demand(b.scope.real && b.scope.junk);
  // The op pops what it has taken, so only the state that it began with tells how many are missing.
  throw new Retry(() => pullReal(b, missing));
}

export function peekScalars(b: Builder, count: number): Scalar[] {
  const entries = peek(b, count);
  demand(entries.every(isScalar));
  return entries;
}

export function drop(b: Builder, count: number): void {
  b.truncate(b.state.stack.length - count);
}

export function popScalars(b: Builder, count: number): Scalar[] {
  const entries = peekScalars(b, count);
  drop(b, count);
  return entries;
}

export function pushResult(b: Builder, entry: Entry, from: Op = b.op): void {
  if ((from.flags & FLAG.want) === VOID) return;
  b.push(isScalar(entry) ? { ...entry, from } : entry);
}

export const elementOrigin = (container: Container): Origin => (container.borrowed ? ANYWHERE : ELEMENT);

export function itemAt(b: Builder, array: Container, index: Value): Scalar {
  const checked = b.emit('index', index, b.emit('fill', array.v));
  return realScalar(b.emit('item', b.emit('items', array.v), checked), elementOrigin(array), elementShape(array.shape));
}

export function lengthOf(b: Builder, entry: Entry): Value {
  if (entry.kind === 'items' || entry.kind === 'repeat') return entry.count;
  if (entry.kind === 'pairs') return b.emit('mul', b.emit('keyCount', entry.hash.v), 2);
  return entry.kind === 'range' ? b.emit('max', b.emit('add', b.emit('sub', entry.last, entry.first), 1), 0) : b.int(1);
}

export function expand(b: Builder, lazy: Lazy, count: number): Scalar[] {
  demand(lazy.kind !== 'pairs' && count >= 0 && count <= MAX_EXPANDED, 'perlOp');
  b.guard(b.emit('eq', lengthOf(b, lazy), b.int(count)), 'count');
  return Array.from({ length: count }, (_, n) => {
    if (lazy.kind === 'repeat') return lazy.item;
    if (lazy.kind === 'range') return copyOf({ kind: 'int', v: b.emit('add', lazy.first, n) });
    const item = itemAt(b, lazy.array, b.emit('add', lazy.first, lazy.reversed ? count - 1 - n : n));
    return lazy.use === 'copy' && item.kind === 'value' ? copyOf(item.val) : item;
  });
}

export interface List {
  /** The position of its mark. */
  base: number;
  items: Entry[];
}

export interface ListOptions {
  /** Where it ends: by default at the top of the stack. */
  end?: number;
  /** The op whose profile gives its length; null if none does. */
  counted?: Op | null;
  /** Lazy parts are of no use to the op. */
  flat?: boolean;
}

/** The list above the last mark, which stays on the stack. A real list is made virtual if its length is steady. */
export function peekList(b: Builder, { end = b.state.stack.length, counted = b.op, flat }: ListOptions = {}): List {
  const { stack } = b.state;
  const base = stack.slice(0, end).findLastIndex((entry) => entry.kind === 'mark');
  const items = stack.slice(base + 1, end);
  const steady = counted ? steadyCount(counted.profile) : undefined;
  if (base < b.scope.height) {
    demand(b.scope.real && steady !== undefined && steady >= items.length && steady <= MAX_EXPANDED, 'perlOp');
    demand(!items.some(isLazy), 'perlOp');
    throw new Retry(() => {
      b.guard(b.emit('eq', b.emit('markedCount'), b.int(steady - items.length)), 'count');
      pullReal(b, steady - items.length);
      pullMark(b);
    });
  }
  const position = items.findIndex(isLazy);
  if (!flat || position < 0) return { base, items };
  const lazy = items[position] as Lazy;
  const rest = items.filter(isLazy).length === 1 && steady !== undefined ? steady - (items.length - 1) : undefined;
  const count = constantOf(lengthOf(b, lazy)) ?? rest;
  demand(count !== undefined && count >= 0 && count <= MAX_EXPANDED && lazy.kind !== 'pairs', 'perlOp');
  throw new Retry(() =>
    b.update({ stack: b.state.stack.toSpliced(base + 1 + position, 1, ...expand(b, lazy, count)) }),
  );
}

export function peekScalarList(b: Builder, options: ListOptions = {}): { base: number; items: Scalar[] } {
  const { base, items } = peekList(b, { ...options, flat: true });
  demand(items.every(isScalar));
  return { base, items };
}

/** The context of `op`, with a check where it is that in which the unit's sub was called. */
export function contextOf(b: Builder, op: Op = b.op): Exclude<Context, 0> {
  const own = (op.flags & FLAG.want) as Context;
  return own === 0 ? frameContext(b) : own;
}

export function frameContext(b: Builder): Exclude<Context, 0> {
  demand(b.state.scopes.slice(b.frame.base + 1).every((scope) => !isBarrier(scope)));
  if (!b.frame.call && b.state.context) return b.state.context;
  const context = b.frame.call?.context ?? b.request.context;
  if (context === 0 && b.request.contexts.length > 0 && b.op.profile.level === 0) throw new ForkOnContext();
  demand(context !== 0 && (b.frame.call || b.op.profile.level === 0), 'perlOp');
  if (!b.frame.call) b.guard(b.emit('eq', b.entered!.context, b.int(context)), 'count');
  return context;
}
