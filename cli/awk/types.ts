/** What is known of an awk value before the program runs: which kinds it may be of, and its range as a number. */
import type { ArithmeticOperator } from './ast.js';

export const UNSET = 1;
export const NUMBER = 2;
export const STRING = 4;
/** Input that looks like a number. Input that does not is a plain string. */
export const NUMERIC_INPUT = 8;
/** Only for a parameter that is never used as anything in particular. */
export const ARRAY = 16;

export interface Type {
  readonly kinds: number;
  /** These three describe the value converted to a number. An infinite bound allows NaN too. */
  readonly min: number;
  readonly max: number;
  readonly whole: boolean;
}

/**
 * What counts things, or grows by small steps, is taken to stay within this. Going on from here to where Perl would
 * write an exponent or a double would round takes trillions of steps.
 */
export const COUNTER_LIMIT = 2 ** 48;
const SMALL_STEP = 256;

export function numberType(min: number, max: number, whole = true): Type {
  return { kinds: NUMBER, min, max, whole };
}

export const NOTHING: Type = { kinds: 0, min: Infinity, max: -Infinity, whole: true };
export const ANY_NUMBER = numberType(-Infinity, Infinity, false);
export const BOOLEAN = numberType(0, 1);
export const COUNT = numberType(0, COUNTER_LIMIT);
export const STATUS = numberType(-1, 2 ** 16);
export const UNSET_TYPE: Type = { ...numberType(0, 0), kinds: UNSET };
export const ANY_STRING: Type = { ...ANY_NUMBER, kinds: STRING };
export const INPUT: Type = { ...ANY_NUMBER, kinds: STRING | NUMERIC_INPUT };
export const ANY_SCALAR: Type = { ...ANY_NUMBER, kinds: UNSET | NUMBER | STRING | NUMERIC_INPUT };

export function isOnly(type: Type, kinds: number): boolean {
  return (type.kinds & ~kinds) === 0;
}

export function magnitude(type: Type): number {
  return Math.max(-type.min, type.max);
}

export function asNumber(type: Type): Type {
  return { ...type, kinds: NUMBER };
}

export function join(a: Type, b: Type): Type {
  if (a === b) return a;
  const [min, max] = [Math.min(a.min, b.min), Math.max(a.max, b.max)];
  return { kinds: a.kinds | b.kinds, min, max, whole: a.whole && b.whole };
}

const BOUNDS = [-1, 0, 1, 2 ** 16, 2 ** 32, COUNTER_LIMIT, Infinity];

/** A join in which a bound that moves jumps to the next of a few, so that loops settle. Returns `old` if it covers `next`. */
export function widen(old: Type, next: Type): Type {
  const joined = join(old, next);
  const [lower, higher] = [joined.min < old.min, joined.max > old.max];
  if (!lower && !higher && joined.kinds === old.kinds && joined.whole === old.whole) return old;
  if (old.min > old.max) return joined;
  const beyond = (value: number): number => BOUNDS.find((bound) => bound >= value)!;
  return { ...joined, min: lower ? -beyond(-joined.min) : old.min, max: higher ? beyond(joined.max) : old.max };
}

function spanning(values: number[], whole: boolean): Type {
  if (values.some(Number.isNaN)) return { ...ANY_NUMBER, whole };
  return numberType(Math.min(...values), Math.max(...values), whole);
}

function sum(a: Type, b: Type): Type {
  const exact = spanning([a.min + b.min, a.max + b.max], a.whole && b.whole);
  const [small, large] = [magnitude(a), magnitude(b)].sort((x, y) => x - y);
  if (small > SMALL_STEP || large > COUNTER_LIMIT) return exact;
  return { ...exact, min: Math.max(exact.min, -COUNTER_LIMIT), max: Math.min(exact.max, COUNTER_LIMIT) };
}

export function negated(type: Type): Type {
  return numberType(-type.max, -type.min, type.whole);
}

export function resultOf(operator: ArithmeticOperator, a: Type, b: Type): Type {
  if (a.min > a.max || b.min > b.max) return asNumber(NOTHING);
  const whole = a.whole && b.whole;
  const positive = a.min >= 0 && b.min >= 0;
  switch (operator) {
    case '+':
      return sum(a, b);
    case '-':
      return sum(a, negated(b));
    case '*':
      if (positive && a.max + b.max === Infinity) return numberType(0, Infinity, whole);
      return spanning([a.min * b.min, a.min * b.max, a.max * b.min, a.max * b.max], whole);
    case '/': {
      const most = b.min >= 1 || b.whole ? magnitude(a) : Infinity;
      return numberType(positive ? 0 : -most, most, false);
    }
    case '%': {
      // The remainder of an infinity is NaN, which this range does not own to. It is then only printed as Perl spells it.
      const most = Math.min(magnitude(a), magnitude(b));
      return numberType(a.min >= 0 ? 0 : -most, most, whole);
    }
    case '^':
      return numberType(a.min >= 0 ? 0 : -Infinity, Infinity, whole && b.min >= 0);
  }
}
