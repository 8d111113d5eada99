/** Ops that change a string in place. */
import { demand, Retry, type Builder, type Edge } from '../build/builder.js';
import { constantOf } from '../build/fold.js';
import { protect } from '../build/hazards.js';
import { flush, padEntry } from '../build/homes.js';
import { ownedBy } from '../build/origin.js';
import { contextOf, popScalars, pushResult } from '../build/stack.js';
import { copyOf, HOME, type Lexical, type Pointer, type Scalar } from '../build/state.js';
import { realTarget, writable } from '../build/stores.js';
import { allowStrings, indexOf, int, integerOf, load, resolve, textOf } from '../build/values.js';
import type { Value } from '../ir/ir.js';
import { NUMBERS, only, SEEN, type Hint } from '../request/profile.js';
import { PRIVATE, VOID, type Op } from '../request/tree.js';
import { assignmentTo, boundOperand, operandHint, produce, type Lowerings } from './lowering.js';

export const REPLACEMENT_FIRST = 0x10;
const TRANS = { wide: 0x03, onlyCounts: 0x04 } as const;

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

/** With four operands, or assigned to in a statement of its own. */
export function replaceSubstring(b: Builder, op: Op): void {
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

export const BIT_WIDTHS: readonly number[] = [1, 2, 4, 8, 16, 32];

/** `vec(...) = NUMBER;` */
export function assignBits(b: Builder, op: Op): Edge[] {
  const assignment = assignmentTo(op);
  const hint = operandHint(op, 0);
  demand(!(hint & (SEEN.utf8 | SEEN.odd | SEEN.ref | NUMBERS)), 'perlOp');
  const [source, target, offset, bits] = popScalars(b, 4);
  const width = constantOf(indexOf(b, bits, operandHint(op, 2)));
  demand(width && BIT_WIDTHS.includes(width), 'perlOp');
  const position = b.emit('growIndex', indexOf(b, offset, operandHint(op, 1)));
  const field = integerOf(b, source, operandHint(assignment, 0));
  editText(b, target, hint, (text) => {
    const bytes = load(b, 'bytesOrUndef', text);
    b.emitWith({ writes: text.origin.memory() }, 'setBitField', bytes, position, width, field.v);
  });
  return [{ path: b.path, to: assignment.next }];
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

export const EDITS: Lowerings = { schomp: chomp, trans };
