/** The callee's side of a call: signatures, and returning. */
import { Decline, demand, Retry, type Builder, type Edge } from '../build/builder.js';
import { frameContext, itemAt, peekList, popScalars } from '../build/stack.js';
import { isScalar, MARK, type Scalar } from '../build/state.js';
import { declare, lexical, prepareStore } from '../build/stores.js';
import { declaredShape, valueOf } from '../build/values.js';
import type { Value } from '../ir/ir.js';
import { FLAG, type Op } from '../request/tree.js';
import { listHints } from './aggregates.js';
import { prepareCleanup } from './cleanup.js';
import { currentArguments, virtualArguments } from './containers.js';
import { fork } from './logic.js';
import { operandHint, type Lowerings } from './lowering.js';
import { copyEntries, leaveWith, rescueResults } from './scopes.js';
import { checksOf, checkType } from './type-checks.js';

const ARGUMENT_KIND = 0x06;

function argumentCount(b: Builder): Value {
  const args = currentArguments(b);
  return args.kind === 'arguments' ? b.int(virtualArguments(b).length) : b.emit('add', b.emit('fill', args.v), 1);
}

function argumentAt(b: Builder, index: number): Scalar {
  const args = currentArguments(b);
  const found = args.kind === 'arguments' ? virtualArguments(b).at(index) : itemAt(b, args, b.int(index));
  demand(found);
  return found;
}

function argcheck(b: Builder, op: Op): void {
  const [params, optional, slurpy] = [0, 1, 2].map((n) => op.number(n));
  demand(String.fromCharCode(slurpy) !== '%', 'perlOp');
  const count = argumentCount(b);
  b.guard(b.emit('le', params - optional, count), 'count');
  if (!slurpy) b.guard(b.emit('le', count, params), 'count');
}

function argelem(b: Builder, op: Op): void {
  demand(!op.has(ARGUMENT_KIND), 'perlOp');
  const source = op.flag(FLAG.stacked) ? popScalars(b, 1)[0] : argumentAt(b, op.number(0));
  declare(b, op.targ, false);
  const target = lexical(b, op.targ);
  prepareStore(b, target, valueOf(b, source, operandHint(op, 0), declaredShape(target)), 0)();
}

function argdefelem(b: Builder, op: Op): Edge[] {
  const given = b.emit('lt', op.targ, argumentCount(b));
  const take = (): Op | undefined => {
    b.push(argumentAt(b, op.targ));
    return op.next;
  };
  return fork(b, op, given, take, () => op.other);
}

/** Clears what is virtual of the unit's own frame, which perl's op then leaves. */
function returnFromRoot(b: Builder, op: Op, base: number): never {
  const virtual = b.depth > 0 || b.scope.saves.length + b.scope.locals.length > 0;
  // A type error is raised with the variables still there.
  if (!virtual || b.request.multicall || b.request.kind !== 'sub' || op.owner !== 'perl') throw new Decline();
  const { stack } = b.state;
  copyEntries(b, base, stack.length, listHints(op, stack.slice(base)));
  rescueResults(b, base, 1);
  const cleanUp = prepareCleanup(b, { leaving: 1, clearsTop: true });
  throw new Retry(() => {
    const { cop } = b.state;
    cleanUp();
    const results = b.state.stack.slice(base);
    b.update({ stack: op.name === 'return' ? [MARK, ...results] : results, cop });
  });
}

function returning(b: Builder, op: Op): Edge[] {
  const { frame } = b;
  demand(b.state.scopes.slice(frame.base + 1).every((scope) => !scope.real));
  const scope = b.state.scopes[frame.base];
  demand(op.name === 'return' || !scope.junk);
  const base =
    op.name === 'return' ? peekList(b, { counted: frame.call && scope.real ? null : op }).base + 1 : scope.height;
  if (!frame.call) returnFromRoot(b, op, base);
  demand(!scope.real);
  const context = frameContext(b);
  const results = b.state.stack.slice(base);
  const hint = listHints(op, results);
  for (const check of checksOf(op)) {
    const [result] = results;
    demand(results.length === 1 && isScalar(result), 'typeCheck');
    checkType(b, check, valueOf(b, result, hint(0), check.shape));
  }
  leaveWith(b, frame.base, base, context, hint);
  b.update({
    stack: b.state.stack.map((entry, n) =>
      n >= scope.height && isScalar(entry) ? { ...entry, from: frame.call!.op } : entry,
    ),
  });
  return [{ path: b.path, to: 'return' }];
}

export const FRAMES: Lowerings = { argcheck, argelem, argdefelem, return: returning, leavesub: returning };
