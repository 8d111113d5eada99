/** Building strings from pieces. */
import { demand, type Builder } from '../build/builder.js';
import { boxOperand } from '../build/homes.js';
import { CONSTANT, type Origin } from '../build/origin.js';
import { peekList, popScalars, pushResult } from '../build/stack.js';
import { isScalar, type Pointer, type Scalar, type Val } from '../build/state.js';
import { declare, lexical, prepareStore } from '../build/stores.js';
import { allowStrings, printableOf, resolve, textOf } from '../build/values.js';
import type { Value } from '../ir/ir.js';
import { SEEN, type Hint } from '../request/profile.js';
import { FLAG, PRIVATE, type Op } from '../request/tree.js';
import { listHints } from './aggregates.js';
import { editText } from './edits.js';
import { inTarget, operandHint, produce, resultScratch, type Lowerings } from './lowering.js';

function addPieces(b: Builder, target: Value, origin: Origin, pieces: Val[]): void {
  const writes = origin.memory();
  for (const [position, piece] of pieces.entries()) {
    if (piece.kind === 'int') b.emitWith({ writes }, 'addInt', target, piece.v);
    else if (piece.kind === 'char') b.emitWith({ writes }, 'addChar', target, piece.v);
    else b.emitWith({ writes }, 'addText', target, boxOperand(b, piece, position).v);
  }
}

/** Gives the string that the pieces will make, and the function that makes it. */
function prepareJoined(b: Builder, pieces: Val[]): [Pointer, () => void] {
  const result: Pointer = { ...resultScratch(b), text: true };
  const build = (): void => {
    b.emitWith({ writes: result.origin.memory() }, 'beginText', result.v);
    addPieces(b, result.v, result.origin, pieces);
  };
  return [result, build];
}

function append(b: Builder, target: Scalar, pieces: Val[], hint: Hint): void {
  editText(b, target, hint, ({ v, origin }) => {
    // A later piece may be the target itself, which the first would have changed.
    const aliased = pieces.slice(1).some((piece) => piece.kind === 'box' && piece.origin.meets(origin));
    const [joined, build] = aliased ? prepareJoined(b, pieces) : [];
    build?.();
    b.emitWith({ writes: origin.memory() }, 'continueText', v);
    addPieces(b, v, origin, joined ? [joined] : pieces);
    b.emitWith({ writes: origin.memory() }, 'endText', v);
  });
  pushResult(b, target);
}

function deliver(b: Builder, pieces: Val[], target: Scalar | undefined, hint: Hint): void {
  const [result, build] = prepareJoined(b, pieces);
  const store = target && prepareStore(b, target, result, hint);
  build();
  store?.();
  pushResult(b, target ?? inTarget(b.op, result));
}

export const printables = (b: Builder, entries: Scalar[]): Val[] =>
  entries.map((entry, position) => printableOf(b, entry, operandHint(b.op, position)));

const ownTarget = (b: Builder, op: Op): Scalar | undefined =>
  op.has(PRIVATE.targetMy) ? lexical(b, op.targ) : undefined;

/** Perl extends a string that is a piece of its own new value in place, where `deliver` would copy all of it. */
function declineRebuilding(b: Builder, target: Scalar | undefined, entries: Scalar[]): void {
  const keyOf = (entry: Scalar): unknown => {
    const source = resolve(b, entry);
    return source.kind === 'lexical' ? source.key : undefined;
  };
  const key = target && keyOf(target);
  demand(!(b.op.profile.path & SEEN.rebuilt) && (key === undefined || !entries.map(keyOf).includes(key)), 'perlOp');
}

function concat(b: Builder, op: Op): void {
  const [left, right] = popScalars(b, 2);
  // A chain of concatenations appends to its own temporary.
  const source = resolve(b, left);
  if (op.flag(FLAG.stacked) && (source.kind === 'lexical' || source.sv)) {
    return append(b, left, [printableOf(b, right, operandHint(op, 1))], operandHint(op, 0));
  }
  declineRebuilding(b, ownTarget(b, op), [left, right]);
  deliver(b, printables(b, [left, right]), ownTarget(b, op), op.profile.path);
}

function multiconcat(b: Builder, op: Op): void {
  allowStrings(b);
  const count = op.number(0);
  demand(count >= 0 && op.extra.length === count + 2);
  const appends = op.has(PRIVATE.append);
  const entries = popScalars(b, count + Number(op.flag(FLAG.stacked)));
  if (op.has(PRIVATE.intro)) declare(b, op.targ, false);
  const target = op.flag(FLAG.stacked) ? (appends ? entries.shift() : entries.pop()) : ownTarget(b, op);
  if (!appends) declineRebuilding(b, target, entries);
  const args = printables(b, entries);
  const pieces = Array.from({ length: count + 1 }, (_, n): Val[] => {
    const segment: Val[] = op.number(n + 1)
      ? [{ kind: 'box', v: b.link('segment', op, n), origin: CONSTANT, text: true }]
      : [];
    return n < count ? [...segment, args[n]] : segment;
  }).flat();
  if (appends && target) return append(b, target, pieces, op.profile.path);
  deliver(b, pieces, target, op.profile.path);
}

function join(b: Builder, op: Op): void {
  const {
    base,
    items: [separator, ...items],
  } = peekList(b);
  demand(separator && isScalar(separator));
  b.truncate(base);
  const glue = printableOf(b, separator, operandHint(op, 0));
  const hint = listHints(b, op, items, 1);
  if (items.every(isScalar)) {
    const pieces = items.flatMap((item, n) => [...(n > 0 ? [glue] : []), printableOf(b, item, hint(n))]);
    return deliver(b, pieces, ownTarget(b, op), op.profile.path);
  }
  demand(op.profile.level === 0 && !op.profile.operands.some((hint) => hint & (SEEN.undef | SEEN.ref | SEEN.odd)));
  const between = boxOperand(b, glue, 0).v;
  const result = resultScratch(b);
  const writes = result.origin.memory();
  const adders = items.map((item, n): ((count: Value) => Value) => {
    if (isScalar(item)) {
      const { v } = textOf(b, item, hint(n), n + 1);
      return (count) => b.emitWith({ writes }, 'joinItem', result.v, between, count, v);
    }
    demand(item.kind === 'items' && !item.reversed, 'perlOp');
    const array = b.emit('printableItems', item.array.v, item.first, item.count);
    return (count) => b.emitWith({ writes }, 'joinItems', result.v, between, count, array, item.first, item.count);
  });
  b.emitWith({ writes }, 'beginJoin', result.v);
  adders.reduce((count, add) => add(count), b.int(0));
  produce(b, { ...result, text: true });
}

export const JOINING: Lowerings = {
  concat,
  multiconcat,
  stringify(b, op) {
    demand(op.kids.filter((kid) => kid.name !== 'null' || kid.kids.length > 0).length === 1);
    deliver(b, printables(b, popScalars(b, 1)), ownTarget(b, op), op.profile.path);
  },
  join,
};
