/**
 * A store has to find out whether its number is whole. If it is not, it was not computed in integers, and if it is a
 * sum, neither operand has reached 2**53. So the check that these are small is needed only for a whole number.
 */
import { ahead, usersOf } from '../ir/edit.js';
import { isSum, rawOf } from '../ir/floats.js';
import type { Block, Func, Unit, Value } from '../ir/ir.js';

const STORES = new Set(['putNumber', 'putField']);

/** The checks of other values may count on the tighter bound of a sum, and of an operand of another sum or a phi. */
function isCovered(operand: Value, result: Value, users: readonly Value[]): boolean {
  const isIdle = (user: Value): boolean => rawOf(user) === operand || !(isSum(user) || user.op === 'phi');
  const isOperand = isSum(result) && result.args.includes(operand);
  return isOperand && !isSum(operand) && users.every((user) => user === result || isIdle(user));
}

function skipIn(block: Block, unit: Unit, users: (value: Value) => readonly Value[]): void {
  const stored = new Set(block.body.filter(({ op }) => STORES.has(op)).map(({ args }) => args.at(-1)!));
  const replaced = new Set<Value>();
  for (const check of block.body.filter(({ op }) => op === 'small')) {
    const result = check.args.findLast((arg) => stored.has(arg));
    if (!result) continue;
    const covered = check.args.filter((arg) => arg === result || isCovered(arg, result, users(arg)));
    const rest = check.args.filter((arg) => !covered.includes(arg));
    const [at, traits] = [ahead(unit, check), { snapshot: check.snapshot, blame: check.blame }];
    if (rest.length > 0) at.add('small', rest, traits);
    at.add('smallIfWhole', [result, ...covered], traits);
    replaced.add(check);
  }
  block.body = block.body.filter((value) => !replaced.has(value));
}

export function skipChecksOfFractions(func: Func, unit: Unit): void {
  const users = usersOf(func.blocks);
  for (const block of func.blocks) skipIn(block, unit, users);
}
