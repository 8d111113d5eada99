/** What the ranges of integers decide while the IR is built: constants, comparisons, and checks that cannot fail. */
import type { Range, Unit, Value } from '../ir/ir.js';
import type { OpName } from '../ir/ops.js';

const MAX = 2n ** 63n - 1n;
const ANY: Range = [-MAX - 1n, MAX];
/** No array or string is longer. */
const SIZE = 2n ** 47n;

export const rangeOf = (value: Value): Range => value.range ?? ANY;
export const isNatural = (value: Value): boolean => rangeOf(value)[0] >= 0n;
export const constantOf = (value: Value): number | undefined =>
  value.op === 'const' ? Number(value.literal) : undefined;

const least = (...items: bigint[]): bigint => items.reduce((a, b) => (a < b ? a : b));
const most = (...items: bigint[]): bigint => items.reduce((a, b) => (a > b ? a : b));
const fits = ([low, high]: Range): boolean => low >= ANY[0] && high <= MAX;
export const hull = (ranges: Range[]): Range => [least(...ranges.flat()), most(...ranges.flat())];

const ARITHMETIC: Record<string, (a: Range, b: Range) => Range> = {
  add: (a, b) => [a[0] + b[0], a[1] + b[1]],
  sub: (a, b) => [a[0] - b[1], a[1] - b[0]],
  mul: (a, b) => hull(a.map((x): Range => [x * b[0], x * b[1]])),
};

const UNCHECKED: Partial<Record<OpName, OpName>> = { addChecked: 'add', subChecked: 'sub', mulChecked: 'mul' };

/** Bounds of the result. For arithmetic they may lie outside 64 bits. */
function bounds(op: OpName, args: Value[]): Range | undefined {
  const [a, b] = args.map(rangeOf);
  switch (op) {
    case 'add':
    case 'sub':
    case 'mul':
      return ARITHMETIC[op](a, b);
    case 'neg':
      return [-a[1], -a[0]];
    case 'and': {
      const masks = [a, b].filter(([low]) => low >= 0n);
      return masks.length > 0 ? [0n, least(...masks.map(([, high]) => high))] : undefined;
    }
    case 'or':
    case 'xor':
      return a[0] >= 0n && b[0] >= 0n ? [0n, 2n ** BigInt(most(a[1], b[1]).toString(2).length) - 1n] : undefined;
    case 'shiftLeft':
      return a[0] >= 0n && b[0] >= 0n && b[1] < 64n ? [a[0] << b[0], a[1] << b[1]] : undefined;
    case 'shiftRight':
      if (b[0] < 0n || b[0] > 64n) return undefined;
      return [0n, (a[0] >= 0n ? a[1] : 2n ** 64n - 1n) >> b[0]];
    case 'modulo':
    case 'moduloUnsigned':
      return b[0] > 0n ? [0n, b[1] - 1n] : undefined;
    case 'min':
      return [least(a[0], b[0]), least(a[1], b[1])];
    case 'max':
      return [most(a[0], b[0]), most(a[1], b[1])];
    case 'select':
      return hull(args.slice(1).map(rangeOf));
    case 'positive':
      return [1n, most(a[1], 1n)];
    case 'natural':
      return [0n, most(a[1], 0n)];
    case 'within':
      return a[0] < b[0] && a[1] >= -b[0] ? [most(a[0], -b[0]), least(a[1], b[0] - 1n)] : undefined;
    case 'truncate':
    case 'wholeToInt':
      return [-(2n ** 53n), 2n ** 53n - 1n];
    case 'fromBool':
      return [0n, 1n];
    case 'bitField':
      return [0n, 2n ** 32n - 1n];
    case 'firstByte':
    case 'byteAt':
      return [0n, 255n];
    case 'order':
      return [-1n, 1n];
    case 'fill':
      return [-1n, SIZE];
    case 'index':
      return [0n, most(0n, least(a[1], b[1]))];
    case 'growIndex':
    case 'length':
    case 'characters':
    case 'keyCount':
      return [0n, SIZE];
    default:
      return undefined;
  }
}

export function resultRange(op: OpName, args: Value[]): Range | undefined {
  const range = bounds(UNCHECKED[op] ?? op, args);
  if (!range || fits(range)) return range;
  return op in UNCHECKED && range[0] <= MAX && range[1] >= ANY[0]
    ? [most(range[0], ANY[0]), least(range[1], MAX)]
    : undefined;
}

/** A cheaper op with the same result on these operands. */
export function weaken(op: OpName, args: Value[]): OpName {
  const plain = UNCHECKED[op];
  if (plain && fits(bounds(plain, args)!)) return plain;
  return op === 'modulo' && isNatural(args[0]) && isNatural(args[1]) ? 'moduloUnsigned' : op;
}

function decide(op: OpName, [x, y]: Value[]): boolean | undefined {
  if (x.type !== 'int') return undefined;
  const [a, b] = [rangeOf(x), rangeOf(y)];
  if (op === 'lt') return a[1] < b[0] ? true : a[0] >= b[1] ? false : undefined;
  if (op === 'le') return a[1] <= b[0] ? true : a[0] > b[1] ? false : undefined;
  return a[1] < b[0] || b[1] < a[0] ? false : a[0] === b[1] && a[1] === b[0] ? true : undefined;
}

/** A value that exists already and equals the op's result. */
export function fold(unit: Unit, op: OpName, args: Value[]): Value | undefined {
  const [x, y] = args;
  const constant = x?.op === 'const';
  switch (op) {
    case 'lt':
    case 'le':
    case 'eq': {
      const result = decide(op, args);
      return result === undefined ? undefined : unit.constant('bool', result);
    }
    case 'not':
      return constant ? unit.constant('bool', !x.literal) : x.op === 'not' ? x.args[0] : undefined;
    case 'guard':
      return x.literal === true ? x : undefined;
    case 'select':
    case 'fselect':
      return constant ? args[x.literal ? 1 : 2] : undefined;
    case 'fromBool':
      return constant ? unit.constant('int', x.literal ? 1n : 0n) : undefined;
    case 'toFloat':
      return constant ? unit.constant('float', Number(x.literal)) : undefined;
    case 'wholeToInt':
    case 'truncate':
      return x.op === 'toFloat' ? x.args[0] : undefined;
    case 'natural':
      return isNatural(x) ? x : undefined;
    case 'wrapIndex':
      return isNatural(x) ? x : undefined;
    case 'positive':
    case 'divisor':
      return rangeOf(x)[0] > 0n ? x : undefined;
    case 'within':
      return rangeOf(x)[0] >= -rangeOf(y)[0] && rangeOf(x)[1] < rangeOf(y)[0] ? x : undefined;
    case 'add':
    case 'sub':
      if (y.literal === 0n) return x;
  }
  const range = op in ARITHMETIC || op === 'neg' || op === 'min' || op === 'max' ? resultRange(op, args) : undefined;
  return range && range[0] === range[1] ? unit.constant('int', range[0]) : undefined;
}
