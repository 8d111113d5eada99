/** Lists: slicing, reversing and repeating them. */
import { demand, type Builder } from '../build/builder.js';
import { constantOf } from '../build/fold.js';
import {
  contextOf,
  drop,
  elementOrigin,
  MAX_EXPANDED,
  peekList,
  peekScalarList,
  peekScalars,
  pushResult,
} from '../build/stack.js';
import { copyOf, isScalar, MARK, realScalar } from '../build/state.js';
import type { Entry, Scalar } from '../build/state.js';
import { indexOf, valueOf } from '../build/values.js';
import type { Value } from '../ir/ir.js';
import { FLAG, isAliased, LIST, PRIVATE, SCALAR, type Op } from '../request/tree.js';
import { producedHint } from './aggregates.js';
import { isWhole } from './assignment.js';
import { chosenScalar } from './containers.js';
import { operandHint, undefEntry, type Lowerings } from './lowering.js';
import { reverseText } from './strings.js';

function list(b: Builder): void {
  const context = contextOf(b);
  const { base, items } = peekList(b, { counted: null });
  demand(context !== SCALAR || items.every(isScalar));
  b.truncate(base);
  if (context === LIST) b.push(...items);
  else if (context === SCALAR) b.push(items.at(-1) ?? undefEntry(b));
}

function reverse(b: Builder, op: Op): void {
  if (contextOf(b) === SCALAR) return reverseText(b, op);
  demand(contextOf(b) === LIST && !op.has(PRIVATE.inPlace), 'perlOp');
  const { base, items } = peekList(b);
  demand(
    items.every((item) => isScalar(item) || item.kind === 'items'),
    'perlOp',
  );
  b.truncate(base);
  b.push(...items.map((item) => (item.kind === 'items' ? { ...item, reversed: !item.reversed } : item)).reverse());
}

export function repeatList(b: Builder, op: Op): void {
  demand(contextOf(b) === LIST && !op.flag(FLAG.stacked), 'perlOp');
  const [times] = peekScalars(b, 1);
  drop(b, 1);
  const { base, items } = peekList(b, { counted: null });
  const [item] = items;
  demand(items.length === 1 && isScalar(item), 'perlOp');
  const count = b.emit('growIndex', indexOf(b, times, operandHint(op, 1)));
  if (op.flag(FLAG.mod)) {
    const known = constantOf(count) ?? Infinity;
    demand(known <= MAX_EXPANDED && item.kind === 'value' && item.sv, 'perlOp');
    b.truncate(base);
    return b.push(...new Array<Entry>(known).fill(item));
  }
  const copy = copyOf(valueOf(b, item, operandHint(op, 0)));
  b.truncate(base);
  b.push({ kind: 'repeat', item: copy, count });
}

function itemOfList(b: Builder, items: Entry[], index: Value): Scalar {
  const [lazy] = items;
  if (items.length === 1 && lazy.kind === 'items' && (lazy.use === 'read' || lazy.array.private) && isWhole(lazy)) {
    b.guard(b.emit('lt', 0, lazy.count), 'count');
    const item = b.emit('itemOrNull', lazy.array.v, b.emit('wrapIndex', index, b.emit('sub', lazy.count, 1)));
    return realScalar(b.emit('orUndef', item), elementOrigin(lazy.array));
  }
  demand(items.length > 0 && items.every(isScalar), 'perlOp');
  const known = constantOf(index);
  return known === undefined ? chosenScalar(b, items, index) : (items.at(known) ?? undefEntry(b));
}

function lslice(b: Builder, op: Op): void {
  const context = contextOf(b);
  const source = peekList(b, { counted: null });
  const { base, items: indices } = peekScalarList(b, { end: source.base, counted: null });
  demand(op.profile.level === 0 && indices.length > 0 && (context === LIST || indices.length === 1), 'perlOp');
  // An item without a scalar cannot be aliased twice.
  demand(indices.length === 1 || !isAliased(op), 'perlOp');
  const chosen = indices.map((index) => itemOfList(b, source.items, indexOf(b, index, producedHint(index))));
  b.truncate(base);
  chosen.forEach((item) => pushResult(b, item));
}

export const LISTS: Lowerings = {
  pushmark: (b) => b.push(MARK),
  stub(b) {
    if (contextOf(b) === SCALAR) b.push(undefEntry(b));
  },
  list,
  lslice,
  reverse,
};
