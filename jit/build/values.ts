/** Reading a scalar as a number, a string, a truth or a reference, in the form that its profile suggests. */
import type { Value } from '../ir/ir.js';
import type { OpName } from '../ir/ops.js';
import { FLOATS, hintOfShape, KINDS, NUMBERS, only, SEEN, type Hint } from '../request/profile.js';
import { HINT } from '../request/tree.js';
import { Decline, demand, Retry, type Builder, type Operand } from './builder.js';
import { isNatural } from './fold.js';
import { protect } from './hazards.js';
import { boxOperand, flush, padEntry } from './homes.js';
import { ANYWHERE, CONSTANT, VARIABLE } from './origin.js';
import {
  isNumber,
  ROUTINE_BASE,
  type Computed,
  type Int,
  type Lexical,
  type Num,
  type Pointer,
  type Scalar,
  type Val,
} from './state.js';

/** A witness that makes a number a float, whatever its value. */
const FRACTION = 0.5;

export function resolve(b: Builder, entry: Scalar): Lexical | Computed {
  if (entry.kind !== 'argument') return entry;
  if (b.routine && entry.scope === ROUTINE_BASE) {
    const repeats = b.state.scopes.some(({ kind }) => kind === 'loop' || kind === 'mapping');
    b.learn({ readsArgumentsLate: b.routine.disturbed || repeats });
  }
  return resolve(b, b.state.scopes[entry.scope].args![entry.index]);
}

export const declaredShape = ({ frame, slot }: Lexical): string | undefined => frame.code.pad.get(slot)?.shape;

/** The scalar of a variable that is not tracked. */
export function variableBox(b: Builder, entry: Lexical): Pointer {
  const v = entry.slot === 0 ? b.emit('globScalar', b.emit('defaultGlob')) : padEntry(b, entry.frame, entry.slot);
  return {
    kind: 'box',
    v,
    origin: entry.slot === 0 && b.request.multicall ? ANYWHERE : VARIABLE,
    shape: declaredShape(entry),
  };
}

/** The value as it stands, with no check: a box may hold anything, and have magic. */
export function look(b: Builder, scalar: Scalar): Val {
  const entry = resolve(b, scalar);
  return entry.kind === 'value' ? entry.val : (b.state.vars[entry.key]?.val ?? variableBox(b, entry));
}

/** The same, for an op that only reads the scalar. */
function read(b: Builder, entry: Scalar, seen: Hint): Val {
  const val = look(b, entry);
  return val.kind === 'box' && seen & SEEN.deferred ? { ...val, v: b.emit('undefer', val.v) } : val;
}

/** In a copy of code for which it is undefined, an operand may be what the op was never seen with. */
function refuseUndefined(b: Builder, val: Val, seen: Hint): void {
  if (val.kind === 'undef' && seen !== 0 && !(seen & SEEN.undef) && b.op.profile.level === 0) throw new Decline('cold');
}

export const hintFor = (box: Pointer, hint: Hint): Hint =>
  box.hint ?? (box.text ? (hint & ~KINDS) | SEEN.string : hint || hintOfShape(box.shape));

export function load(b: Builder, op: OpName, box: Pointer, ...rest: Operand[]): Value {
  const part = op === 'loadRef' ? 'reference' : undefined;
  return b.emitWith({ reads: box.origin.memory(part) }, op, box.v, ...rest);
}

export const int = (v: Value): Int => ({ kind: 'int', v });
export const bool = (v: Value): Val => ({ kind: 'bool', v });
export const unsigned = (v: Value): Int => ({ kind: isNatural(v) ? 'int' : 'uint', v });

export function float(b: Builder, v: Value): Num {
  return { kind: 'num', raw: v, exact: v, left: b.float(FRACTION), right: b.float(0) };
}

export function widen(b: Builder, val: Int | Num): Num {
  if (val.kind === 'num') return val;
  const v = b.emit('toFloat', b.emit('within', signed(b, val), 2n ** 53n));
  return { kind: 'num', raw: v, exact: v, left: b.float(0), right: b.float(0) };
}

export const signed = (b: Builder, val: Int): Value => (val.kind === 'int' ? val.v : b.emit('natural', val.v));

/** A scalar that is a number and nothing else, so that the result can stand for a copy of it. */
export function loadPure(b: Builder, box: Pointer, hint: Hint): Int | Num | undefined {
  if (only(hint, SEEN.int)) return int(load(b, 'loadInt', box));
  if (only(hint, SEEN.int | SEEN.uint)) return hint & SEEN.negative ? undefined : unsigned(load(b, 'loadUint', box));
  if (!only(hint, SEEN.int | FLOATS) || (hint & SEEN.int && hint & SEEN.big)) return undefined;
  const v = load(b, 'loadNumber', box);
  return { kind: 'num', raw: v, exact: v, left: load(b, 'loadWitness', box), right: b.float(0) };
}

/** Perl caches the number in the string that it parsed, so a delayed copy is made first. */
export function ownString(b: Builder, scalar: Scalar, box: Pointer): void {
  const entry = resolve(b, scalar);
  if (entry.kind === 'value')
    return entry.sv
      ? protect(b, { changed: box.origin.meets(ANYWHERE) ? ANYWHERE : box.origin })
      : protectShared(b, box);
  const variable = b.state.vars[entry.key];
  if (variable?.dirty && !variable.loop) throw new Retry(() => flush(b, entry.key));
  protect(b, { changed: box.origin });
}

function protectShared(b: Builder, box: Pointer): void {
  demand(box.origin.tokens.length > 0 && box.origin.tokens.every((token) => /^(temp|scratch):/.test(token)));
  demand(Object.values(b.state.vars).every(({ val }) => val.kind !== 'box' || val.v !== box.v));
}

export function numberOf(b: Builder, entry: Scalar, seen: Hint, guess: Hint = SEEN.int | FLOATS): Int | Num {
  const val = look(b, entry);
  if (isNumber(val)) return val;
  refuseUndefined(b, val, seen);
  if (val.kind === 'bool') return int(b.emit('fromBool', val.v));
  if (val.kind === 'char') {
    const digit = b.emit('sub', val.v, 48);
    b.guard(b.emit('ltUnsigned', digit, 10), 'type');
    // A variable would have kept the number beside its string.
    demand(resolve(b, entry).kind === 'value');
    return int(digit);
  }
  demand(val.kind === 'box');
  const hint = hintFor(val, seen) || guess;
  const pure = loadPure(b, val, hint);
  if (pure) return pure;
  demand(only(hint, (NUMBERS & ~SEEN.uint) | SEEN.bool | SEEN.string) && !(hint & SEEN.wordText));
  if (hint & SEEN.string) ownString(b, entry, val);
  if (!(hint & (FLOATS | SEEN.floatText))) return int(load(b, 'parseInt', val));
  demand(!(hint & SEEN.big));
  const v = load(b, 'parseNumber', val);
  return { kind: 'num', raw: v, exact: v, left: v, right: b.float(0) };
}

/** As for an index: the fraction is dropped. */
export function integerOf(b: Builder, entry: Scalar, hint: Hint): Int {
  const val = numberOf(b, entry, hint, SEEN.int);
  if (val.kind !== 'num') return val;
  demand(!(hint & SEEN.big));
  return int(b.emit('truncate', val.raw));
}

export const indexOf = (b: Builder, entry: Scalar, hint: Hint): Value => signed(b, integerOf(b, entry, hint));

/** Whether the box is a delayed copy or a tracked variable's, and so is known to have no magic. */
function isChecked(b: Builder, scalar: Scalar): boolean {
  const entry = resolve(b, scalar);
  if (entry.kind === 'value') return !entry.sv || (entry.val.kind === 'box' && entry.val.text === true);
  return entry.key in b.state.vars && b.state.vars[entry.key].loop !== 'alias';
}

/** The value that a copy of the scalar would have. */
export function valueOf(b: Builder, entry: Scalar, seen: Hint, shape?: string): Val {
  const val = read(b, entry, seen);
  if (val.kind === 'uint' && only(seen, SEEN.int) && b.op.profile.level === 0) return int(signed(b, val));
  if (val.kind !== 'box' || val.text) return val;
  const box = { ...val, shape: val.shape || shape };
  const hint = hintFor(box, seen);
  demand(!(hint & SEEN.odd));
  if (b.op.profile.level === 0) {
    const number = loadPure(b, box, hint);
    if (number) return number;
    if (only(hint, SEEN.ref)) return referenceIn(b, box);
    if (only(hint, SEEN.string)) return { ...box, v: load(b, 'string', box), text: true };
  }
  return isChecked(b, entry) ? box : { ...box, v: load(b, 'copyable', box) };
}

/** A weak reference keeps nothing alive, so the referent is never known to have an owner. */
function referenceIn(b: Builder, box: Pointer): Pointer {
  return { kind: 'ref', v: load(b, 'loadRef', box), origin: ANYWHERE, shape: box.shape };
}

export function referenceOf(b: Builder, entry: Scalar): Pointer {
  const val = look(b, entry);
  if (val.kind === 'ref') return val;
  demand(val.kind === 'box' && !val.text);
  return referenceIn(b, val);
}

export function truthOf(b: Builder, entry: Scalar, seen: Hint): Value {
  let val = read(b, entry, seen);
  if (val.kind === 'box') {
    const hint = hintFor(val, seen);
    demand(!(hint & (SEEN.odd | SEEN.overloaded)));
    if (!only(hint, SEEN.int) || b.op.profile.level > 0) return load(b, 'truth', val);
    val = int(load(b, 'loadInt', val));
  }
  switch (val.kind) {
    case 'undef':
      return b.bool(false);
    case 'bool':
      return val.v;
    case 'ref':
      demand(!(seen & SEEN.overloaded));
      b.emit('notOverloaded', val.v);
      return b.bool(true);
    case 'num':
      return b.emit('not', b.emit('eq', val.raw, b.float(0)));
    default:
      return b.emit('not', b.emit('eq', val.v, b.int(val.kind === 'char' ? 48 : 0)));
  }
}

export function definedOf(b: Builder, entry: Scalar, seen: Hint): Value {
  const val = read(b, entry, seen);
  if (val.kind !== 'box' || val.text) return b.bool(val.kind !== 'undef');
  demand(!(hintFor(val, seen) & SEEN.odd));
  return load(b, 'defined', val);
}

/** Perl's string functions read `use bytes` and `use locale` from a statement that native code does not keep current. */
export function allowStrings(b: Builder): void {
  // A callee that has either is not inlined.
  demand(!(b.request.codes[0].hints & (HINT.bytes | HINT.locale)));
}

/** A value that becomes a string without a warning or a call. */
export function printableOf(b: Builder, entry: Scalar, seen: Hint): Val {
  allowStrings(b);
  const val = look(b, entry);
  refuseUndefined(b, val, seen);
  if (val.kind === 'undef' || val.kind === 'ref') throw new Decline();
  if (val.kind !== 'box' || val.text) return val;
  const hint = hintFor(val, seen);
  demand(val.hint !== undefined || !(hint & (SEEN.undef | SEEN.ref | SEEN.odd)));
  if (only(hint, SEEN.string) && b.op.profile.level === 0) return { ...val, v: load(b, 'string', val), text: true };
  return { ...val, v: load(b, 'printable', val) };
}

export function textOf(b: Builder, entry: Scalar, seen: Hint, position: number): Pointer {
  const val = printableOf(b, entry, seen);
  // A constant of one character has a scalar already.
  const source = resolve(b, entry);
  if (val.kind === 'char' && source.kind === 'value' && source.sv)
    return { kind: 'box', v: source.sv, origin: CONSTANT, text: true };
  return boxOperand(b, val, position);
}
