/** Branches, and the ops that ask about a scalar's kind. */
import { demand, type Builder, type Edge } from '../build/builder.js';
import { drop, peekScalars, popScalars, pushResult } from '../build/stack.js';
import type { Path, Scalar } from '../build/state.js';
import { definedOf, truthOf } from '../build/values.js';
import type { Value } from '../ir/ir.js';
import type { Hint } from '../request/profile.js';
import { leavesJunk } from '../request/questions.js';
import type { Op } from '../request/tree.js';
import { operandHint, truth, type Lowering, type Lowerings } from './lowering.js';

type Test = (b: Builder, entry: Scalar, hint: Hint) => Value;

const falsity: Test = (b, entry, hint) => b.emit('not', truthOf(b, entry, hint));
const undefinedness: Test = (b, entry, hint) => b.emit('not', definedOf(b, entry, hint));

export function fork(b: Builder, op: Op, test: Value, yes: () => Op | undefined, no: () => Op | undefined): Edge[] {
  const side = (path: Path | undefined, go: () => Op | undefined): Edge[] => {
    if (!path) return [];
    b.at(path, op);
    const to = go();
    return [{ path: b.path, to }];
  };
  const paths = b.branch(test);
  return [...side(paths[0], yes), ...side(paths[1], no)];
}

/** Goes to op_other if the test holds. `pops` says on which sides the operand leaves the stack. */
const branching =
  (test: Test, pops: 'other' | 'both' | 'none'): Lowering =>
  (b, op) => {
    demand(op.other);
    const [entry] = peekScalars(b, 1);
    const go = (to: Op | undefined, popped: boolean) => () => {
      if (popped) drop(b, 1);
      return to;
    };
    const taken = test(b, entry, operandHint(op, 0));
    return fork(b, op, taken, go(op.other, pops !== 'none'), go(op.next, pops === 'both' || leavesJunk(op)));
  };

const asking =
  (test: Test): Lowering =>
  (b, op) =>
    pushResult(b, truth(b, test(b, popScalars(b, 1)[0], operandHint(op, 0))));

export const LOGIC: Lowerings = {
  and: branching(truthOf, 'other'),
  or: branching(falsity, 'other'),
  dor: branching(undefinedness, 'other'),
  cond_expr: branching(truthOf, 'both'),
  andassign: branching(truthOf, 'none'),
  orassign: branching(falsity, 'none'),
  dorassign: branching(undefinedness, 'none'),
  cmpchain_dup(b) {
    const [left, right] = popScalars(b, 2);
    b.push(right, left, right);
  },
  cmpchain_and(b, op) {
    const [, result] = peekScalars(b, 2);
    const goOn = (): Op | undefined => (drop(b, 1), op.other);
    const stop = (): Op | undefined => (drop(b, 2), b.push(result), op.next);
    return fork(b, op, truthOf(b, result, operandHint(op, 0)), goOn, stop);
  },
  not: asking(falsity),
  defined(b, op) {
    // A sub that one of perl's ops has pushed looks like any scalar.
    demand(!['rv2cv', 'padcv'].includes(op.kids[0]?.name));
    return asking(definedOf)(b, op);
  },
  xor(b, op) {
    const [left, right] = popScalars(b, 2).map((entry, n) => truthOf(b, entry, operandHint(op, n)));
    pushResult(b, truth(b, b.emit('not', b.emit('eq', left, right))));
  },
};
