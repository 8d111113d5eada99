/** Comparing strings, and taking them apart. */
import { demand, type Builder, type Edge } from '../build/builder.js';
import { constantOf } from '../build/fold.js';
import { boxOperand, padEntry } from '../build/homes.js';
import { ownedBy } from '../build/origin.js';
import { peekScalarList, popScalars, pushResult } from '../build/stack.js';
import type { Assignable, Pointer, Scalar, Val } from '../build/state.js';
import { realTarget } from '../build/stores.js';
import { allowStrings, hintFor, indexOf, int, load, look, textOf } from '../build/values.js';
import type { Value } from '../ir/ir.js';
import { SEEN, type Hint } from '../request/profile.js';
import { isCopiedArgument } from '../request/questions.js';
import { FLAG, PRIVATE, type Op } from '../request/tree.js';
import { assignBits, BIT_WIDTHS, REPLACEMENT_FIRST, replaceSubstring } from './edits.js';
import { printables } from './joining.js';
import { repeatList } from './lists.js';
import {
  assign,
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

function substringOf(b: Builder, op: Op, subject: Scalar, [offset, length]: [Value, Value?]): Val {
  const bytes = bytesOf(b, subject, operandHint(op, 0));
  const text = bytes ?? textOf(b, subject, operandHint(op, 0), 0);
  const size = load(b, bytes ? 'length' : 'characters', text);
  const negative = operandHint(op, 1) & SEEN.negative || !op.profile.ran || (constantOf(offset) ?? 0) < 0;
  const start = negative ? b.emit('wrapIndex', offset, b.emit('sub', size, 1)) : offset;
  if (bytes && length && constantOf(length) === 1 && !(op.profile.result & SEEN.long))
    return { kind: 'char', v: byteAt(b, bytes, within(b, start, size)) };
  // Past the end there is a warning.
  demand(!(op.profile.result & SEEN.undef));
  const first = b.emit('index', start, size);
  if (!bytes) {
    const operands = [text, ...[offset, ...(length ? [length] : [])].map((v, n) => boxOperand(b, int(v), n + 1))];
    return { ...leaf(b, operands), text: true };
  }
  const result = resultScratch(b);
  const v = b.emitWith({ writes: result.origin.memory() }, 'substring', result.v, bytes.v, first, length ?? size);
  return { ...result, v, text: true };
}

/** A callee could assign to `substr(...)`. For those that only copy their arguments, the text will do. */
function asArgument(b: Builder, op: Op, subject: Scalar, numbers: Value[]): Assignable {
  demand(isCopiedArgument(op) && subject.kind !== 'argument', 'perlOp');
  const common = { form: 'result', op: b.int(b.linkIndex('op', op)), numbers } as const;
  const real = realTarget(b, subject);
  if (real) {
    demand(!real.origin.tokens.some((token) => token.startsWith('scratch')), 'perlOp');
    return { ...common, subject: real.v, origin: real.origin };
  }
  demand(subject.kind === 'lexical' && !b.state.vars[subject.key].loop, 'perlOp');
  return { ...common, subject: padEntry(b, subject.frame, subject.slot), origin: ownedBy(subject.key) };
}

function substr(b: Builder, op: Op): void {
  const count = op.bits & 7;
  if (count === 4 || op.has(REPLACEMENT_FIRST)) return replaceSubstring(b, op);
  demand(count === 2 || count === 3, 'perlOp');
  const [subject, ...operands] = popScalars(b, count);
  const numbers = operands.map((entry, n) => indexOf(b, entry, operandHint(op, n + 1)));
  const standsFor = op.flag(FLAG.mod) ? asArgument(b, op, subject, numbers) : undefined;
  const val = substringOf(b, op, subject, numbers as [Value, Value?]);
  pushResult(b, standsFor ? { kind: 'value', val, standsFor } : inTarget(op, val));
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

function vec(b: Builder, op: Op): Edge[] | void {
  if (op.flag(FLAG.mod)) return assignBits(b, op);
  const [subject, offset, bits] = popScalars(b, 3);
  const width = constantOf(indexOf(b, bits, operandHint(op, 2)));
  const bytes = bytesOf(b, subject, operandHint(op, 0));
  demand(bytes && width && BIT_WIDTHS.includes(width), 'perlOp');
  produce(b, int(load(b, 'bitField', bytes, b.emit('growIndex', indexOf(b, offset, operandHint(op, 1))), width)));
}

export const STRINGS: Lowerings = {
  seq: (b, op) => pushResult(b, truth(b, sameText(b, op, popScalars(b, 2)))),
  sne: (b, op) => pushResult(b, truth(b, b.emit('not', sameText(b, op, popScalars(b, 2))))),
  slt: ordered((b, order) => b.emit('lt', order, 0)),
  sle: ordered((b, order) => b.emit('le', order, 0)),
  sgt: ordered((b, order) => b.emit('lt', 0, order)),
  sge: ordered((b, order) => b.emit('le', 0, order)),
  scmp: (b, op) => pushResult(b, inTarget(op, int(textOrder(b, op)))),
  substr,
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
