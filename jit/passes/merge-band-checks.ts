/**
 * Floating-point results are checked for being small one by one. Those of a block that leave through the same exit
 * become one check, on the sum of their squares, at the place of the last. Nothing between can have a visible effect,
 * since that would have begun another exit.
 */
import { valuesOf } from '../ir/edit.js';
import { isMagnitude, isSmallConstant, isSquare, isSum } from '../ir/floats.js';
import type { Block, Func, Snapshot, Value } from '../ir/ir.js';

const isScale = (value: Value): boolean => value.op === 'const' && Math.abs(Number(value.literal)) >= 1;

/** The operands that are no larger than the result, or than one. */
function boundedBy(value: Value): Value[] {
  if (value.op === 'fadd' && isMagnitude(value)) return value.args;
  if (isSquare(value)) return [value.args[0]];
  return value.op === 'fmul' ? value.args.filter((_, n) => isScale(value.args[1 - n])) : [];
}

/** What is small if these are, apart from themselves. */
export function impliedBy(results: Iterable<Value>): Set<Value> {
  const implied = new Set([...results].flatMap(boundedBy));
  for (const value of implied) boundedBy(value).forEach((operand) => implied.add(operand));
  return implied;
}

/**
 * If a sum and one of its operands are small, the other is well below 2**53, and so is exact. `relied` are values that
 * other checks count on to be small themselves.
 */
function withoutOperands(results: Set<Value>, isSmall: (value: Value) => boolean, relied: Set<Value>): Value[] {
  for (const sum of [...results].filter(isSum).reverse()) {
    const mayGo = (operand: Value, other: Value): boolean =>
      results.has(operand) && !relied.has(operand) && other !== operand && (results.has(other) || isSmall(other));
    const position = [1, 0].find((n) => mayGo(sum.args[n], sum.args[1 - n]));
    if (position === undefined || !results.has(sum)) continue;
    results.delete(sum.args[position]);
    relied.add(sum).add(sum.args[1 - position]);
  }
  return [...results];
}

function mergeIn(block: Block, smallPhis: ReadonlySet<Value>, relied: Set<Value>): void {
  const groups = new Map<Snapshot, Value[]>();
  for (const value of block.body) {
    if (value.op === 'small') groups.set(value.snapshot!, [...(groups.get(value.snapshot!) ?? []), value]);
  }
  const merged = new Set<Value>();
  for (const checks of groups.values()) {
    const all = checks.flatMap(({ args }) => args);
    const implied = impliedBy(all);
    const results = new Set(all.filter((value) => !implied.has(value)));
    for (const value of results) if (boundedBy(value).length > 0) relied.add(value);
    checks.at(-1)!.args = withoutOperands(results, (value) => smallPhis.has(value) || isSmallConstant(value), relied);
    checks.slice(0, -1).forEach((check) => merged.add(check));
  }
  block.body = block.body.filter((value) => !merged.has(value));
}

export function mergeBandChecks(func: Func): void {
  const checks = valuesOf(func.blocks).filter(({ op }) => op === 'small');
  // A check in a result's own block comes before any edge that carries the result to a phi.
  const checked = new Set(checks.flatMap(({ args, block }) => args.filter((arg) => arg.block === block)));
  // What threads have summed, they have checked.
  const isSmall = (value: Value): boolean =>
    checked.has(value) || isSmallConstant(value) || (value.op === 'recall' && isSmall(value.args[2]));
  const operands = [...checked].filter(isSum).flatMap(({ args }) => args);
  const smallPhis = new Set(operands.filter(({ op, args }) => op === 'phi' && args.every(isSmall)));
  const relied = new Set(
    [...smallPhis].flatMap(({ args }) => args.map((arg) => (arg.op === 'recall' ? arg.args[2] : arg))),
  );
  for (const block of func.blocks) mergeIn(block, smallPhis, relied);
}
