/** awk's operators on numbers and its comparisons. */
import type { ArithmeticOperator, ComparisonOperator } from '../ast.js';
import { isOnly, magnitude, resultOf, STRING, UNSET, type Type } from '../types.js';
import { constant, isNumeric, numeric, text, truth, type Value } from './values.js';
import type { Writer } from './writer.js';

const STRING_OPERATORS = { '<': 'lt', '<=': 'le', '==': 'eq', '!=': 'ne', '>': 'gt', '>=': 'ge' } as const;

/** Leaves room for a counter that has run past its assumed limit. */
const SURELY_EXACT = 2 ** 52;

/**
 * Perl computes with 64-bit integers when both operands are whole, where awk rounds to a double. The two differ only
 * above 2**53, and there the exact result, rounded, is awk's. A constant fraction makes Perl use doubles anyway.
 */
export function needsRounding(operator: ArithmeticOperator, left: Value, right: Value): boolean {
  if (operator === '/' || operator === '%') return false;
  const constants = [left.constant, right.constant].filter((value) => value !== undefined);
  if (constants.some((value) => !Number.isInteger(value))) return false;
  if (operator === '*' && constants.some((value) => Number.isInteger(Math.log2(Math.abs(value))))) return false;
  if (operator !== '^' && constants.includes(0)) return false;
  return magnitude(resultOf(operator, left.type, right.type)) > SURELY_EXACT;
}

/** The limit is written as a float, so that comparing a float with it needs no integer arithmetic. */
export function exceedsDouble(code: string): string {
  return `abs(${code}) >= ${2 ** 53}.0`;
}

export function rounded(code: string): string {
  return `${code} * 0.5 / 0.5`;
}

/** The tests, of those that its type leaves open, that a cheap value is a whole number of at least `least`. */
export function wholeAtLeast({ code, type }: Value, least: number): string[] {
  return [...(type.min >= least ? [] : [`${code} >= ${least}`]), ...(type.whole ? [] : [`${code} == int(${code})`])];
}

export function guarded(tests: readonly string[], fast: string, slow: string): string {
  return tests.length === 0 ? fast : `(${tests.join(' && ')} ? ${fast} : ${slow})`;
}

function fold(operator: ArithmeticOperator, a: number, b: number): number {
  const power =
    Number.isInteger(a) && Number.isInteger(b) && b >= 0 && b <= 1100 ? Number(BigInt(a) ** BigInt(b)) : NaN;
  return { '+': a + b, '-': a - b, '*': a * b, '/': a / b, '%': a % b, '^': power }[operator];
}

/** Perl's `%` is fmod only for whole operands that are not negative. */
function remainder(writer: Writer, left: Value, right: Value, type: Type): Value {
  const plain = left.type.whole && left.type.min >= 0 && right.type.whole && right.type.min >= 1;
  const [a, b] = plain ? [left, right] : [writer.cheap(left), writer.cheap(right)];
  const tests = [...wholeAtLeast(a, 0), ...wholeAtLeast(b, 1)];
  return { code: guarded(tests, `(${a.code} % ${b.code})`, `remainder(${a.code}, ${b.code})`), type };
}

export function arithmetic(writer: Writer, operator: ArithmeticOperator, leftValue: Value, rightValue: Value): Value {
  const [left, right] = [numeric(leftValue), numeric(rightValue)];
  if (left.constant !== undefined && right.constant !== undefined) {
    const folded = fold(operator, left.constant, right.constant);
    if (Number.isFinite(folded)) return constant(folded);
  }
  if (operator === '^' && right.constant === 2) {
    const base = writer.cheap(left);
    return arithmetic(writer, '*', base, base);
  }
  const type = resultOf(operator, left.type, right.type);
  if (operator === '%') return remainder(writer, left, right, type);
  const code = `(${left.code} ${operator === '^' ? '**' : operator} ${right.code})`;
  if (!needsRounding(operator, left, right)) return { code, type };
  const result = writer.temporary(code, type);
  writer.line(`${result.code} = ${rounded(result.code)} if ${exceedsDouble(result.code)};`);
  return result;
}

export function comparison(operator: ComparisonOperator, left: Value, right: Value): Value {
  if (isNumeric(left) && isNumeric(right)) return truth(`(${numeric(left).code} ${operator} ${numeric(right).code})`);
  const types = [left.type, right.type];
  if (types.some((type) => isOnly(type, STRING)) || types.every((type) => isOnly(type, STRING | UNSET))) {
    return truth(`(${text(left)} ${STRING_OPERATORS[operator]} ${text(right)})`);
  }
  if (left.field) return truth(`(compare_field(${left.field}, ${right.code}) ${operator} 0)`);
  if (right.field) return truth(`(0 ${operator} compare_field(${right.field}, ${left.code}))`);
  return truth(`(compare(${left.code}, ${right.code}) ${operator} 0)`);
}
