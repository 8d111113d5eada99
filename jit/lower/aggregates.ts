/** Building arrays and hashes from lists, and adding to or taking from their ends. */
import { demand, type Builder } from '../build/builder.js';
import { constantOf } from '../build/fold.js';
import { EMPTYING, GROWING, protect, SHRINKING } from '../build/hazards.js';
import { addTemporary, newList, newScalar } from '../build/homes.js';
import { ANYWHERE, temporary } from '../build/origin.js';
import { contextOf, drop, elementOrigin, lengthOf, MAX_EXPANDED, peek, peekList, pushResult } from '../build/stack.js';
import {
  copyOf,
  isLazy,
  isScalar,
  realScalar,
  type Container,
  type Entry,
  type Items,
  type Scalar,
} from '../build/state.js';
import { indexOf, int, resolve, valueOf } from '../build/values.js';
import type { Value } from '../ir/ir.js';
import type { OpName } from '../ir/ops.js';
import { elementShape, only, SEEN, steadyCount, type Hint } from '../request/profile.js';
import { FLAG, LIST, PRIVATE, type Op } from '../request/tree.js';
import { currentArguments, keyOfEntry, mayBeMissing, virtualArguments } from './containers.js';
import { realContainer } from './elements.js';
import { operandHint, produce, undefEntry, type Lowering, type Lowerings } from './lowering.js';
import { aliasesOf } from './sequences.js';

/** As many as perl gives the first buckets to. */
export const FEW_PAIRS = 7;

export type Filler = (container: Value) => void;

/** What the op that yielded the item was seen to yield. */
export const producedHint = (item: Entry | undefined): Hint =>
  item && isScalar(item) ? (item.from?.profile.result ?? 0) : 0;

function arrayBehind(b: Builder, item: Entry | undefined): Value | undefined {
  const entry = item && isScalar(item) ? resolve(b, item) : undefined;
  return entry?.kind === 'value' && entry.sv?.op === 'item' ? entry.sv.args[0].args[0] : undefined;
}

/** The profile has hints for a list's first items, as far as their places are known. */
export function listHints(b: Builder, op: Op, items: readonly Entry[], skipped = 0): (position: number) => Hint {
  const lazy = items.findIndex((item) => !isScalar(item));
  const known = Math.min(lazy < 0 ? items.length : lazy, op.profile.operands.length - skipped);
  const hint = (position: number): Hint => {
    if (position < known) return operandHint(op, position + skipped);
    // An element is guessed to be like those of its array that were seen.
    const array = arrayBehind(b, items[position]);
    const siblings = array
      ? items.slice(0, known).flatMap((item, n) => (arrayBehind(b, item) === array ? [hint(n)] : []))
      : [];
    const isUniform = siblings.length > 1 && siblings.every((one) => only(one, SEEN.int));
    return producedHint(items[position]) || (isUniform ? siblings[0] : 0);
  };
  return hint;
}

export const isOwnList = (item: Items): boolean => item.use === 'own' && !item.reversed && item.first.literal === 0n;

/** Checks the items, and gives the function that appends copies of them to an array. */
export function prepareAppend(b: Builder, items: readonly Entry[], hint: (position: number) => Hint): Filler {
  const copies = items.map((item, position): Entry => {
    if (isScalar(item)) return copyOf(valueOf(b, item, hint(position)));
    demand(isLazy(item) && item.kind !== 'pairs', 'perlOp');
    if (item.kind === 'items' && !isOwnList(item)) b.emit('plainItems', item.array.v, item.first, item.count);
    return item;
  });
  return appendCopies(b, copies);
}

/** The same for items that have been checked. */
export function appendCopies(b: Builder, items: readonly Entry[]): Filler {
  const fillers = items.map((item): Filler => {
    if (item.kind === 'value') return (array) => b.emit('append', array, newScalar(b, item.val));
    if (item.kind === 'range') return (array) => b.emit('appendRange', array, item.first, item.last);
    if (item.kind === 'repeat')
      return (array) => b.emit('appendRepeat', array, newScalar(b, item.item.val), item.count);
    if (item.kind !== 'items') throw new Error(`a ${item.kind} is no copy`);
    if (isOwnList(item)) return (array) => b.emit('moveItems', array, item.array.v);
    return (array) => b.emit('appendItems', array, item.array.v, item.first, item.count, Number(item.reversed));
  });
  return (array) => {
    const start = b.block.body.length;
    fillers.forEach((fill) => fill(array));
    // Nothing has been read from a new array yet.
    if (array.op === 'newArray' && array.block === b.block)
      for (const value of b.block.body.slice(start)) value.writes = [];
  };
}

/** Whether items of arrays that go into a hash are better taken one by one. */
export const isFewPairs = (op: Op, items: readonly Entry[]): boolean =>
  items.filter(isLazy).length === 1 &&
  items.some(({ kind }) => kind === 'items') &&
  (steadyCount(op.profile) ?? Infinity) <= MAX_EXPANDED;

/** The same for keys and values. */
export function preparePairs(b: Builder, items: readonly Entry[], hint: (position: number) => Hint): Filler {
  const fillers: Filler[] = [];
  const length = items.reduce((sum, item) => b.emit('add', sum, lengthOf(b, item)), b.int(0));
  // The order of keys depends on the number of buckets.
  if ((constantOf(length) ?? Infinity) > FEW_PAIRS * 2) fillers.push((hash) => fill('presize', hash, length));
  const fill = (name: OpName, hash: Value, ...args: Value[]): Value =>
    b.emitWith({ writes: hash.op === 'newHash' ? [] : ['hash'] }, name, hash, ...args);
  for (let position = 0; position < items.length; position++) {
    const item = items[position];
    if (item.kind === 'pairs') {
      const source = b.emit('plainPairs', item.hash.v);
      fillers.push((hash) => fill('storePairs', hash, source));
      continue;
    }
    if (item.kind === 'items' && !item.reversed) {
      demand(b.op.profile.level === 0, 'perlOp');
      const source = b.emit('pairItems', item.array.v, item.first, item.count);
      fillers.push((hash) => fill('storeItems', hash, source, item.first, item.count));
      continue;
    }
    const value = items[position + 1] as Entry | undefined;
    demand(isScalar(item) && value && isScalar(value), 'perlOp');
    const key = keyOfEntry(b, item, hint(position), position);
    const val = valueOf(b, value, hint(++position));
    fillers.push((hash) => fill(key.constant ? 'addKey' : 'storeEntry', hash, key.v, newScalar(b, val)));
  }
  return (hash) => fillers.forEach((filler) => filler(hash));
}

const anonymous =
  (kind: Container['kind']): Lowering =>
  (b, op) => {
    demand(op.flag(FLAG.special), 'perlOp');
    const whole = peekList(b);
    const { base, items } = kind === 'hash' && isFewPairs(op, whole.items) ? peekList(b, { flat: true }) : whole;
    const fill = (kind === 'array' ? prepareAppend : preparePairs)(b, items, listHints(b, op, items));
    const v = kind === 'array' ? b.emit('newArray', items.filter(isScalar).length) : b.emit('newHash');
    fill(v);
    b.truncate(base);
    addTemporary(b, v);
    pushResult(b, copyOf({ kind: 'ref', v, origin: temporary(b.depth) }));
  };

function adding(b: Builder, op: Op): void {
  const {
    base,
    items: [first, ...items],
  } = peekList(b);
  demand(first);
  const array = realContainer(b, first, 'array');
  demand(array.kind === 'array', 'perlOp');
  b.truncate(base);
  protect(b, op.name === 'push' ? GROWING : SHRINKING);
  const target = b.emit('ownsElements', array.v);
  const size = items.reduce(
    (sum, item) => b.emit('add', sum, lengthOf(b, item)),
    b.emit('add', b.emit('fill', target), 1),
  );
  const hint = listHints(b, op, items, 1);
  demand(!op.has(PRIVATE.targetMy), 'perlOp');
  if (op.name === 'push') prepareAppend(b, items, hint)(target);
  else {
    demand(items.every(isScalar), 'perlOp');
    const vals = items.map((item, position) => valueOf(b, item, hint(position)));
    for (const val of vals.reverse()) b.emit('prepend', target, newScalar(b, val));
  }
  produce(b, int(size));
}

function takeVirtual(b: Builder, op: Op): Scalar {
  demand(op.name === 'shift', 'perlOp');
  const [first] = virtualArguments(b);
  if (!first) return undefEntry(b);
  b.updateScope({ shifted: b.state.scopes[b.frame.base].shifted! + 1 }, b.frame.base);
  return first;
}

function taking(b: Builder, op: Op): void {
  const array = op.flag(FLAG.special) ? currentArguments(b) : realContainer(b, peek(b, 1)[0], 'array');
  if (!op.flag(FLAG.special)) drop(b, 1);
  if (array.kind === 'arguments') return pushResult(b, takeVirtual(b, op));
  demand(array.kind === 'array');
  protect(b, SHRINKING);
  const named = op.kids[0]?.kids[0];
  const borrows =
    (op.flag(FLAG.special) || (named?.name === 'gv' && named.text(0) === 'default')) && op.profile.level === 0;
  const target = b.emit(borrows ? 'borrowsElements' : 'ownsElements', array.v);
  const fill = b.emit('fill', target);
  const index = op.name === 'shift' ? b.int(0) : fill;
  const item = mayBeMissing(b)
    ? b.emit('itemOrNull', target, index)
    : b.emit('item', b.emit('items', target), b.emit('index', index, fill));
  b.emit(op.name === 'shift' ? 'dropFirst' : 'dropLast', target);
  if (!borrows) addTemporary(b, item);
  const v = mayBeMissing(b) ? b.emit('orUndef', item) : item;
  pushResult(b, realScalar(v, borrows ? ANYWHERE : elementOrigin(array), elementShape(array.shape)));
}

function splice(b: Builder, op: Op): void {
  const context = contextOf(b);
  const { base, items } = peekList(b);
  const [first, offset, length, ...added] = items as [Entry, Entry?, Entry?, ...Entry[]];
  demand(offset && isScalar(offset) && (!length || isScalar(length)) && op.profile.level === 0, 'perlOp');
  const array = realContainer(b, first, 'array');
  demand(array.kind === 'array' && !(operandHint(op, 2) & SEEN.negative), 'perlOp');
  b.truncate(base);
  protect(b, context === LIST ? SHRINKING : EMPTYING);
  const target = b.emit('ownsElements', array.v);
  const size = b.emit('add', b.emit('fill', target), 1);
  const from = b.emit(
    'index',
    b.emit('wrapIndex', indexOf(b, offset, operandHint(op, 1)), b.emit('fill', target)),
    size,
  );
  const rest = b.emit('sub', size, from);
  const count = length ? b.emit('min', b.emit('natural', indexOf(b, length, operandHint(op, 2))), rest) : rest;
  // Outside a list, perl frees all but the last at once.
  if (context !== LIST && op.next?.name !== 'nextstate') b.guard(b.emit('le', count, 1), 'count');
  const fill = prepareAppend(b, added, listHints(b, op, added, 3));
  const list = newList(b);
  fill(list.v);
  // A list is freed from its end.
  b.emit('splice', target, from, count, list.v, Number(context !== LIST));
  if (context === LIST) return b.push(aliasesOf(b, list));
  pushResult(b, realScalar(b.emit('orUndef', b.emit('itemOrNull', list.v, 0)), ANYWHERE));
}

export const AGGREGATES: Lowerings = {
  anonlist: anonymous('array'),
  anonhash: anonymous('hash'),
  push: adding,
  unshift: adding,
  shift: taking,
  pop: taking,
  splice,
};
