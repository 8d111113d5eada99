/**
 * Floating-point results are checked for being small one by one. Those of a block that leave through the same exit
 * become one check, on the sum of their squares, at the place of the last. Nothing between can have a visible effect,
 * since that would have begun another exit.
 */
import type { Block, Func, Snapshot, Value } from '../ir/ir.js';

const isSquare = ({ op, args }: Value): boolean => op === 'fmul' && args[0] === args[1];
const isNatural = (value: Value): boolean =>
  isSquare(value) || value.op === 'fabs' || (value.op === 'fadd' && value.args.every(isNatural));
const isScale = (value: Value): boolean => value.op === 'const' && Math.abs(Number(value.literal)) >= 1;

/** The operands that are no larger than the result. */
function boundedBy(value: Value): Value[] {
  if (value.op === 'fadd' && isNatural(value)) return value.args;
  if (isSquare(value)) return [value.args[0]];
  return value.op === 'fmul' ? value.args.filter((_, n) => isScale(value.args[1 - n])) : [];
}

function mergeIn(block: Block): void {
  const groups = new Map<Snapshot, Value[]>();
  for (const value of block.body) {
    if (value.op === 'small') groups.set(value.snapshot!, [...(groups.get(value.snapshot!) ?? []), value]);
  }
  const merged = new Set<Value>();
  for (const checks of groups.values()) {
    const results = new Set(checks.flatMap(({ args }) => args));
    const implied = new Set([...results].flatMap(boundedBy));
    for (const value of implied) boundedBy(value).forEach((operand) => implied.add(operand));
    checks.at(-1)!.args = [...results].filter((value) => !implied.has(value));
    checks.slice(0, -1).forEach((check) => merged.add(check));
  }
  block.body = block.body.filter((value) => !merged.has(value));
}

export function mergeBandChecks(func: Func): void {
  func.blocks.forEach(mergeIn);
}
