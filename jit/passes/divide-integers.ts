/**
 * An integer that is divided by a constant, and then used as an integer, needs no floats: below 2**53, the quotient of
 * the floats is never rounded up to a whole number.
 */
import { ahead, valuesOf } from '../ir/edit.js';
import { replaceValues } from '../ir/graph.js';
import type { Func, Unit, Value } from '../ir/ir.js';

/** What the two conversions accept. */
const LIMIT = 10n ** 15n - 1n;
const EXACT_LIMIT = 2n ** 53n;

export function divideIntegers(func: Func, unit: Unit): void {
  const replacements = new Map<Value, Value>();
  for (const value of valuesOf(func.blocks)) {
    if ((value.op !== 'truncate' && value.op !== 'wholeToInt') || value.args[0].op !== 'fdiv') continue;
    const [dividend, { op, literal }] = value.args[0].args;
    if (dividend.op !== 'toFloat' || op !== 'const' || !Number.isSafeInteger(literal) || Number(literal) < 1) continue;
    const operands = [dividend.args[0], BigInt(literal!)] as const;
    const [at, traits] = [ahead(unit, value), { snapshot: value.snapshot, blame: value.blame }];
    if (value.op === 'wholeToInt') at.add('guard', [at.add('eq', [at.add('remainder', operands), 0])], traits);
    const quotient = at.add('quotient', operands);
    const [low, high] = operands[0].range ?? [-EXACT_LIMIT, EXACT_LIMIT];
    const fits = -low / operands[1] < LIMIT && high / operands[1] < LIMIT;
    replacements.set(value, fits ? quotient : at.add('within', [quotient, LIMIT], traits));
  }
  replaceValues(func, replacements);
}
