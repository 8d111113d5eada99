/** Strings: building, comparing, and taking them apart. */
import { demand, Retry, type Builder } from '../build/builder.js';
import { constantOf } from '../build/fold.js';
import { protect } from '../build/hazards.js';
import { boxOperand, flush, padEntry } from '../build/homes.js';
import { CONSTANT, ownedBy, type Origin } from '../build/origin.js';
import { contextOf, peekList, peekScalarList, popScalars, pushResult } from '../build/stack.js';
import { copyOf, HOME, isScalar, type Lexical, type Pointer, type Scalar, type Val } from '../build/state.js';
import { declare, lexical, prepareStore, realTarget, writable } from '../build/stores.js';
import { allowStrings, hintFor, indexOf, int, load, look, printableOf, resolve, textOf } from '../build/values.js';
import type { Value } from '../ir/ir.js';
import { only, SEEN, type Hint } from '../request/profile.js';
import { FLAG, PRIVATE, VOID, type Op } from '../request/tree.js';
import { listHints } from './aggregates.js';
import { repeatList } from './lists.js';
import {
  assign,
  boundOperand,
  inTarget,
  leaf,
  operandHint,
  produce,
  resultScratch,
  truth,
  uncheckedOperand,
  type Lowering,
  type Lowerings,
} from './lowering.js';

const REPLACEMENT_FIRST = 0x10;
const TRANS = { wide: 0x03, onlyCounts: 0x04 } as const;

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

/** The real scalar that an op such as `.=` will change. */
function appendTarget(b: Builder, target: Scalar, hint: Hint): Pointer {
  const real = realTarget(b, target);
  if (real) {
    demand(!(hint & SEEN.ref) && b.op.profile.level === 0);
    const { v, origin } = writable(b, real, hint, false);
    return { kind: 'box', v, origin };
  }
  const { key, frame, slot } = resolve(b, target) as Lexical;
  const { val, dirty, loop } = b.state.vars[key];
  demand(!loop && val.kind !== 'ref');
  if (dirty) throw new Retry(() => flush(b, key));
  const home: Pointer = { kind: 'box', v: padEntry(b, frame, slot), origin: ownedBy(key) };
  protect(b, { changed: home.origin });
  return val.kind === 'box' && !val.text ? { ...home, v: load(b, 'plainTarget', home, 0) } : home;
}

/** Has `edit` change the scalar in place, after which it holds a string, or else maybe the number that it held. */
export function editText<T>(b: Builder, target: Scalar, hint: Hint, edit: (text: Pointer) => T, givesText = true): T {
  const text = appendTarget(b, target, hint);
  const result = edit(text);
  const entry = resolve(b, target);
  const variable = entry.kind === 'lexical' ? b.state.vars[entry.key] : undefined;
  if (entry.kind === 'lexical' && variable && !variable.loop)
    b.setVariable(entry.key, { ...variable, val: givesText ? { ...text, text: true } : text, home: HOME.plain });
  return result;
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

const printables = (b: Builder, entries: Scalar[]): Val[] =>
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
  const hint = listHints(op, items, 1);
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

function sameText(b: Builder, op: Op, entries: Scalar[]): Value {
  const hints = operandHint(op, 0) | operandHint(op, 1);
  if (hints & SEEN.ref || entries.some((entry) => look(b, entry).kind === 'ref')) {
    allowStrings(b);
    demand(!(hints & (SEEN.overloaded | SEEN.undef | SEEN.odd)) && op.profile.level === 0);
    const [p, q] = entries.map((entry, n) => uncheckedOperand(b, entry, n));
    return b.emitWith({ reads: p.origin.union(q.origin).memory() }, 'sameThing', p.v, q.v);
  }
  const [x, y] = printables(b, entries).sort((p, q) => Number(p.kind === 'char') - Number(q.kind === 'char'));
  if (x.kind === y.kind && (x.kind === 'char' || x.kind === 'int')) return b.emit('eq', x.v, (y as typeof x).v);
  if (x.kind === 'box' && x.text && y.kind === 'char') return load(b, 'isChar', x, y.v);
  const [p, q] = entries.map((entry, n) => textOf(b, entry, operandHint(op, n), n));
  return b.emitWith({ reads: p.origin.union(q.origin).memory() }, 'same', p.v, q.v);
}

function textOrder(b: Builder, op: Op): Value {
  const entries = popScalars(b, 2);
  const [x, y] = printables(b, entries);
  if (x.kind === 'char' && y.kind === 'char') return b.emit('min', b.emit('max', b.emit('sub', x.v, y.v), -1), 1);
  const [p, q] = entries.map((entry, n) => textOf(b, entry, operandHint(op, n), n));
  return b.emitWith({ reads: p.origin.union(q.origin).memory() }, 'order', p.v, q.v);
}

const ordered =
  (test: (b: Builder, order: Value) => Value): Lowering =>
  (b, op) =>
    pushResult(b, truth(b, test(b, textOrder(b, op))));

/** The string, checked to be of bytes, unless the profile has seen others. */
function bytesOf(b: Builder, entry: Scalar, seen: Hint): Pointer | undefined {
  allowStrings(b);
  const val = look(b, entry);
  if (val.kind !== 'box' || b.op.profile.level > 0) return undefined;
  const hint = hintFor(val, seen);
  const plain = !(
    hint &
    (SEEN.utf8 | SEEN.int | SEEN.uint | SEEN.fraction | SEEN.whole | SEEN.undef | SEEN.ref | SEEN.odd)
  );
  return plain ? { ...val, v: load(b, 'bytes', val) } : undefined;
}

const byteAt = (b: Builder, text: Pointer, index: Value): Value =>
  b.emitWith({ reads: text.origin.memory() }, 'byteAt', load(b, 'buffer', text), index);

const within = (b: Builder, index: Value, length: Value): Value => b.emit('index', index, b.emit('sub', length, 1));

/** With four operands, or assigned to in a statement of its own. */
function replaceSubstring(b: Builder, op: Op): void {
  const isAssigned = op.has(REPLACEMENT_FIRST);
  demand(contextOf(b) === VOID && (op.bits & 7) === (isAssigned ? 3 : 4) && op.profile.level === 0, 'perlOp');
  demand(
    !op.profile.operands.some((hint) => hint & (SEEN.utf8 | SEEN.undef | SEEN.ref | SEEN.odd | SEEN.negative)),
    'perlOp',
  );
  const entries = popScalars(b, 4);
  const [target, offset, length, replacement] = isAssigned ? [1, 2, 3, 0] : [0, 1, 2, 3];
  const [first, count] = [offset, length].map((n) => b.emit('natural', indexOf(b, entries[n], operandHint(op, n))));
  const bytes = load(b, 'bytes', textOf(b, entries[replacement], operandHint(op, replacement), 0));
  editText(b, entries[target], operandHint(op, target), (text) => {
    const subject = { ...text, v: load(b, 'bytes', text) };
    b.guard(b.emit('not', b.emit('eq', subject.v, bytes)), 'shared');
    const start = b.emit('index', first, load(b, 'length', subject));
    b.emitWith({ writes: text.origin.memory() }, 'replaceBytes', subject.v, start, count, bytes);
  });
}

export function reverseText(b: Builder, op: Op): void {
  const { base, items } = peekScalarList(b);
  const bytes = items.length === 1 && bytesOf(b, items[0], operandHint(op, 0));
  demand(bytes, 'perlOp');
  b.truncate(base);
  const result = resultScratch(b);
  const v = b.emitWith({ writes: result.origin.memory() }, 'reverseText', result.v, bytes.v);
  pushResult(b, inTarget(op, { ...result, v, text: true }));
}

function hex(b: Builder, op: Op): void {
  demand(op.profile.level === 0, 'perlOp');
  const digits = textOf(b, popScalars(b, 1)[0], operandHint(op, 0), 0);
  produce(b, int(b.emitWith({ reads: digits.origin.memory() }, 'hex', digits.v)));
}

function substr(b: Builder, op: Op): void {
  const count = op.bits & 7;
  if (count === 4 || op.has(REPLACEMENT_FIRST)) return replaceSubstring(b, op);
  demand((count === 2 || count === 3) && !op.flag(FLAG.mod), 'perlOp');
  const [subject, ...numbers] = popScalars(b, count);
  const [offset, length] = numbers.map((entry, n) => indexOf(b, entry, operandHint(op, n + 1))) as [Value, Value?];
  const bytes = bytesOf(b, subject, operandHint(op, 0));
  const text = bytes ?? textOf(b, subject, operandHint(op, 0), 0);
  const size = load(b, bytes ? 'length' : 'characters', text);
  const negative = operandHint(op, 1) & SEEN.negative || !op.profile.ran || (constantOf(offset) ?? 0) < 0;
  const start = negative ? b.emit('wrapIndex', offset, b.emit('sub', size, 1)) : offset;
  if (bytes && length && constantOf(length) === 1 && !(op.profile.result & SEEN.long)) {
    return pushResult(b, inTarget(op, { kind: 'char', v: byteAt(b, bytes, within(b, start, size)) }));
  }
  // Past the end there is a warning.
  demand(!(op.profile.result & SEEN.undef));
  const first = b.emit('index', start, size);
  if (!bytes) {
    const operands = [text, ...[offset, ...(length ? [length] : [])].map((v, n) => boxOperand(b, int(v), n + 1))];
    return pushResult(b, inTarget(op, { ...leaf(b, operands), text: true }));
  }
  const result = resultScratch(b);
  const v = b.emitWith({ writes: result.origin.memory() }, 'substring', result.v, bytes.v, first, length ?? size);
  pushResult(b, inTarget(op, { ...result, v, text: true }));
}

function length(b: Builder, op: Op): void {
  const [entry] = popScalars(b, 1);
  if (look(b, entry).kind === 'char') return produce(b, int(b.int(1)));
  const bytes = bytesOf(b, entry, operandHint(op, 0));
  produce(b, int(bytes ? load(b, 'length', bytes) : load(b, 'characters', textOf(b, entry, operandHint(op, 0), 0))));
}

function ord(b: Builder, op: Op): void {
  const [entry] = popScalars(b, 1);
  const val = look(b, entry);
  if (val.kind === 'char') return produce(b, int(val.v));
  const bytes = bytesOf(b, entry, operandHint(op, 0));
  if (bytes) return produce(b, int(load(b, 'firstByte', bytes)));
  produce(b, int(load(b, 'firstCharacter', textOf(b, entry, operandHint(op, 0), 0))));
}

function chr(b: Builder, op: Op): void {
  allowStrings(b);
  demand(!(operandHint(op, 0) & (SEEN.negative | SEEN.fraction)));
  const code = indexOf(b, popScalars(b, 1)[0], operandHint(op, 0));
  if (!(op.profile.result & SEEN.utf8) && op.profile.level === 0)
    return produce(b, { kind: 'char', v: b.emit('index', code, 255) });
  produce(b, { ...leaf(b, [boxOperand(b, int(b.emit('index', code, 0xd7ff)), 0)]), text: true });
}

function search(b: Builder, op: Op): void {
  const entries = popScalars(b, op.bits & PRIVATE.argumentCount);
  demand(entries.length === 2 || entries.length === 3);
  const operands = entries.map((entry, n) =>
    n < 2 ? textOf(b, entry, operandHint(op, n), n) : boxOperand(b, int(indexOf(b, entry, operandHint(op, n))), n),
  );
  const result = leaf(b, operands);
  if (!op.has(PRIVATE.trueBool)) return produce(b, int(load(b, 'loadInt', result)));
  const found = truth(b, load(b, 'truth', result));
  if (op.has(PRIVATE.targetMy)) produce(b, found.val);
  else pushResult(b, found);
}

/** Changing the case of some characters warns, so only bytes are changed here. */
const converting: Lowering = (b, op) => {
  const [entry] = popScalars(b, 1);
  demand(!(operandHint(op, 0) & SEEN.utf8) && op.profile.level === 0, 'perlOp');
  const text = textOf(b, entry, operandHint(op, 0), 0);
  const result: Val = { ...leaf(b, [{ ...text, v: load(b, 'notUtf8', text) }]), text: true };
  if (op.name === 'quotemeta') produce(b, result);
  else pushResult(b, inTarget(op, result));
};

function repeat(b: Builder, op: Op): void {
  if (op.has(PRIVATE.repeatList)) return repeatList(b, op);
  const [subject, times] = popScalars(b, 2);
  const count = b.emit('growIndex', indexOf(b, times, operandHint(op, 1)));
  const val: Val = {
    ...leaf(b, [textOf(b, subject, operandHint(op, 0), 0), boxOperand(b, int(count), 1)]),
    text: true,
  };
  if (op.flag(FLAG.stacked)) assign(b, subject, val, operandHint(op, 0));
  else produce(b, val);
}

function vec(b: Builder, op: Op): void {
  demand(!op.flag(FLAG.mod), 'perlOp');
  const [subject, offset, bits] = popScalars(b, 3);
  const width = constantOf(indexOf(b, bits, operandHint(op, 2)));
  const bytes = bytesOf(b, subject, operandHint(op, 0));
  demand(bytes && width && [1, 2, 4, 8, 16, 32].includes(width), 'perlOp');
  produce(b, int(load(b, 'bitField', bytes, b.emit('growIndex', indexOf(b, offset, operandHint(op, 1))), width)));
}

function chomp(b: Builder, op: Op): void {
  allowStrings(b);
  demand(
    op.profile.level === 0 &&
      !op.has(PRIVATE.targetMy) &&
      only(operandHint(op, 0), SEEN.string) &&
      !(operandHint(op, 0) & SEEN.utf8),
    'perlOp',
  );
  const edit = ({ v, origin }: Pointer): Value => b.emitWith({ writes: origin.memory() }, 'chomp', v);
  produce(b, int(editText(b, popScalars(b, 1)[0], operandHint(op, 0), edit)));
}

function trans(b: Builder, op: Op): void {
  allowStrings(b);
  const subject = boundOperand(b, op);
  const hint = operandHint(op, 0);
  demand(!op.has(TRANS.wide) && op.profile.level === 0 && !(hint & SEEN.utf8), 'perlOp');
  const run = ({ v, origin }: Pointer): Value =>
    b.emitWith({ writes: op.has(TRANS.onlyCounts) ? [] : origin.memory() }, 'transliterate', b.link('op', op), v);
  const count = op.has(TRANS.onlyCounts) ? run(textOf(b, subject, hint, 0)) : editText(b, subject, hint, run);
  pushResult(b, copyOf(int(count)));
}

export const STRINGS: Lowerings = {
  concat,
  multiconcat,
  stringify(b, op) {
    demand(op.kids.filter((kid) => kid.name !== 'null' || kid.kids.length > 0).length === 1);
    deliver(b, printables(b, popScalars(b, 1)), ownTarget(b, op), op.profile.path);
  },
  join,
  seq: (b, op) => pushResult(b, truth(b, sameText(b, op, popScalars(b, 2)))),
  sne: (b, op) => pushResult(b, truth(b, b.emit('not', sameText(b, op, popScalars(b, 2))))),
  slt: ordered((b, order) => b.emit('lt', order, 0)),
  sle: ordered((b, order) => b.emit('le', order, 0)),
  sgt: ordered((b, order) => b.emit('lt', 0, order)),
  sge: ordered((b, order) => b.emit('le', 0, order)),
  scmp: (b, op) => pushResult(b, inTarget(op, int(textOrder(b, op)))),
  substr,
  schomp: chomp,
  trans,
  length,
  ord,
  chr,
  hex,
  index: search,
  rindex: search,
  lc: converting,
  uc: converting,
  lcfirst: converting,
  ucfirst: converting,
  quotemeta: converting,
  repeat,
  vec,
};
