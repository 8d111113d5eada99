/** Perl's arithmetic, which is on integers when both operands are whole and the result fits, and else on doubles. */
import { demand, type Builder } from '../build/builder.js';
import { isNatural } from '../build/fold.js';
import type { Int, Num } from '../build/state.js';
import { float, int, signed, unsigned, widen } from '../build/values.js';
import { isMagnitude } from '../ir/floats.js';
import type { Value } from '../ir/ir.js';
import { FLOATS, only, SEEN } from '../request/profile.js';

export type Numeric = Int | Num;
export type Operator = (b: Builder, x: Numeric, y: Numeric) => Numeric;

const isFraction = (value: Value): boolean => value.op === 'const' && !Number.isInteger(value.literal);
const seen = (b: Builder): number => b.op.profile.result;

/** The operands as integers, if the profile says that the op worked on integers. */
function integers(b: Builder, x: Numeric, y: Numeric): [Int, Int] | undefined {
  if (x.kind !== 'num' && y.kind !== 'num') return [x, y];
  if (!only(seen(b), SEEN.int | SEEN.uint) || b.op.profile.level > 0) return undefined;
  if ([x, y].some((val) => val.kind === 'num' && isFraction(val.raw))) return undefined;
  const whole = (val: Numeric): Int => (val.kind === 'num' ? int(b.emit('wholeToInt', val.raw)) : val);
  return [whole(x), whole(y)];
}

export const natural = (b: Builder, val: Int): Value => (val.kind === 'uint' ? val.v : b.emit('natural', val.v));

/** An integer operand that was seen with more bits than a double may hold. */
const isLarge = (b: Builder, val: Numeric, position: number): val is Int =>
  val.kind !== 'num' && ((b.op.profile.operands[position] ?? 0) & SEEN.big) !== 0;

const rounded = (b: Builder, { kind, v }: Int): Num => float(b, b.emit(kind === 'uint' ? 'roundUint' : 'roundInt', v));

const magnitude = (b: Builder, { kind, v }: Int): Value =>
  kind === 'uint' || isNatural(v) ? v : b.emit('magnitude', v);

/** Beside a fraction, perl rounds a large integer to a double too. */
function widenBoth(b: Builder, x: Numeric, y: Numeric): Num[] {
  const operands = [x, y];
  return operands.map((val, n) => {
    const other = operands[1 - n];
    if (!isLarge(b, val, n) || other.kind !== 'num' || b.op.profile.level > 0) return widen(b, val);
    if (!only(b.op.profile.operands[1 - n] ?? 0, SEEN.fraction)) return widen(b, val);
    b.guard(b.emit('isFraction', other.raw), 'range');
    return rounded(b, val);
  });
}

/** Doubles give what perl gives, except where it would have used integers of more than 53 bits. */
function checkBand(b: Builder, result: Value, left: Value, right: Value): void {
  if (isFraction(left) || isFraction(right)) return;
  if (seen(b) & SEEN.big || b.op.profile.level > 0) b.emit('outsideBand', result, left, right);
  else b.emit('small', result);
}

const isPositiveZero = ({ raw }: Num): boolean =>
  raw.op === 'toFloat' || isMagnitude(raw) || (raw.op === 'const' && !Object.is(raw.literal, -0));

function ringOperator(name: 'add' | 'sub' | 'mul'): Operator {
  return (b, x, y) => {
    const ints = integers(b, x, y);
    const overflowed = (seen(b) & SEEN.big) !== 0 && (seen(b) & FLOATS) !== 0;
    if (ints) {
      demand(!overflowed && b.op.profile.level === 0);
      const wide = b.op.profile.operands.some((hint) => hint & SEEN.uint) || seen(b) & SEEN.uint;
      if (!wide) return int(b.emit(`${name}Checked`, signed(b, ints[0]), signed(b, ints[1])));
      demand(![seen(b), ...b.op.profile.operands].some((hint) => hint & SEEN.negative));
      return unsigned(b.emit(`${name}Unsigned`, natural(b, ints[0]), natural(b, ints[1])));
    }
    demand(!(seen(b) & SEEN.big && seen(b) & (SEEN.int | SEEN.uint) && b.op.profile.level > 0));
    const [p, q] = widenBoth(b, x, y);
    const raw = b.emit(`f${name}`, p.raw, q.raw);
    checkBand(b, raw, p.raw, q.raw);
    // A sum is -0.0 only if both operands are zeros, and those perl adds as integers.
    const plain = name === 'mul' ? isMagnitude(raw) : isPositiveZero(p) || (name === 'add' && isPositiveZero(q));
    const settled = (): Value =>
      name === 'mul' ? b.emit('exactZero', raw, p.exact, q.exact) : b.emit('fadd', raw, b.float(0));
    const exact = plain ? raw : settled();
    return { kind: 'num', raw, exact, left: p.raw, right: q.raw };
  };
}

const divide: Operator = (b, x, y) => {
  const large = [x, y].some((val, n) => isLarge(b, val, n));
  demand(!large || (!(seen(b) & (SEEN.int | SEEN.uint)) && b.op.profile.level === 0));
  const [p, q] = [x, y].map((val, n) => (isLarge(b, val, n) ? rounded(b, val) : widen(b, val)));
  if (y.kind === 'num') b.guard(b.emit('not', b.emit('eq', q.raw, b.float(0))), 'range');
  else b.emit('divisor', y.v);
  if (isLarge(b, x, 0) && y.kind === 'num') b.emit('leavesFraction', magnitude(b, x), y.raw);
  else if (isLarge(b, x, 0)) b.emit('leavesRemainder', magnitude(b, x), magnitude(b, y as Int));
  return float(b, b.emit('fdiv', p.exact, q.raw));
};

export const truncated = (b: Builder, val: Numeric): Int =>
  val.kind === 'num' ? int(b.emit('truncate', val.raw)) : val;

const modulo: Operator = (b, x, y) => {
  const { operands, level } = b.op.profile;
  demand(!operands.some((hint) => hint & SEEN.big && hint & FLOATS));
  const [p, q] = [truncated(b, x), truncated(b, y)];
  if (operands[1] & SEEN.uint || operands[0] & SEEN.uint) {
    demand(!((operands[0] | operands[1]) & SEEN.negative));
    return unsigned(b.emit('moduloUnsigned', natural(b, p), b.emit('divisor', natural(b, q))));
  }
  const anySign = level > 0 || (operands[1] & SEEN.negative) !== 0;
  const divisor = b.emit(anySign ? 'divisor' : 'positive', signed(b, q));
  if (p.kind === 'uint' && !anySign) return int(b.emit('moduloUnsigned', p.v, divisor));
  const positive = operands[0] !== 0 && !anySign && !(operands[0] & SEEN.negative);
  return int(b.emit('modulo', positive ? natural(b, p) : signed(b, p), divisor));
};

const power: Operator = (b, x, y) => {
  const ints = only(seen(b), SEEN.int) && b.op.profile.level === 0 ? integers(b, x, y) : undefined;
  if (ints) return int(b.emit('power', signed(b, ints[0]), signed(b, ints[1])));
  demand(!(seen(b) & SEEN.big && seen(b) & (SEEN.int | SEEN.uint)));
  const [p, q] = [widen(b, x), widen(b, y)];
  const raw = b.emit('pow', p.exact, q.exact);
  const right = b.emit('fselect', b.emit('lt', q.raw, b.float(0)), b.float(0.5), q.raw);
  // Perl multiplies a power of two out itself, which differs from pow() once it overflows or underflows.
  b.emit('small', raw);
  return { kind: 'num', raw, exact: b.emit('integerZero', raw, p.raw, right), left: p.raw, right };
};

export const ARITHMETIC = {
  add: ringOperator('add'),
  subtract: ringOperator('sub'),
  multiply: ringOperator('mul'),
  divide,
  modulo,
  pow: power,
} as const satisfies Record<string, Operator>;

export function negate(b: Builder, x: Numeric): Numeric {
  if (x.kind !== 'num') return int(b.emit('subChecked', 0, signed(b, x)));
  const exact = b.emit('integerZero', b.emit('fneg', x.exact), x.left, x.right);
  return { ...x, raw: b.emit('fneg', x.raw), exact };
}

export function absolute(b: Builder, x: Numeric): Numeric {
  if (x.kind === 'uint' || (x.kind === 'int' && isNatural(x.v))) return x;
  if (x.kind !== 'num') return int(b.emit('max', x.v, b.emit('subChecked', 0, x.v)));
  const v = b.emit('fabs', x.raw);
  checkBand(b, v, x.raw, x.raw);
  return { kind: 'num', raw: v, exact: v, left: v, right: b.float(0) };
}
