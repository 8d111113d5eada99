/** The callee's side of a call: signatures, and returning. */
import { Decline, demand, Retry, type Builder, type Edge } from '../build/builder.js';
import { frameContext, itemAt, peekList, popScalars } from '../build/stack.js';
import { isScalar, MARK, type Container, type Entry, type Scalar } from '../build/state.js';
import { declare, lexical, prepareStore } from '../build/stores.js';
import { declaredShape, valueOf } from '../build/values.js';
import type { Value } from '../ir/ir.js';
import type { Hint } from '../request/profile.js';
import { FLAG, type Op } from '../request/tree.js';
import { FEW_PAIRS, listHints } from './aggregates.js';
import { prepareFilling } from './assignment.js';
import { prepareCleanup } from './cleanup.js';
import { currentArguments, virtualArguments } from './containers.js';
import { fork } from './logic.js';
import { operandHint, type Lowerings } from './lowering.js';
import { copyEntries, leaveWith, rescueResults } from './scopes.js';
import { checksOf, checkType } from './type-checks.js';
import { declaredContainer } from './variables.js';

const SLURPS = { array: 0x02, hash: 0x04 } as const;

function argumentCount(b: Builder): Value {
  const args = currentArguments(b);
  return args.kind === 'arguments' ? b.int(virtualArguments(b).length) : b.emit('add', b.emit('fill', args.v), 1);
}

const countFrom = (b: Builder, first: number): Value => b.emit('max', b.emit('sub', argumentCount(b), first), 0);

function argumentAt(b: Builder, index: number): Scalar {
  const args = currentArguments(b);
  const found = args.kind === 'arguments' ? virtualArguments(b).at(index) : itemAt(b, args, b.int(index));
  demand(found);
  return found;
}

function argcheck(b: Builder, op: Op): void {
  const [params, optional, slurpy] = [0, 1, 2].map((n) => op.number(n));
  const count = argumentCount(b);
  b.guard(b.emit('le', params - optional, count), 'count');
  if (!slurpy) b.guard(b.emit('le', count, params), 'count');
  if (String.fromCharCode(slurpy) === '%') b.guard(b.emit('eq', b.emit('and', countFrom(b, params), 1), 0), 'count');
}

/** The array or hash that ends a signature. */
function slurp(b: Builder, op: Op, kind: Container['kind']): void {
  demand(op.profile.level === 0, 'perlOp');
  const [args, first, count] = [currentArguments(b), op.number(0), countFrom(b, op.number(0))];
  const items: Entry[] =
    args.kind === 'arguments'
      ? virtualArguments(b).slice(first)
      : [{ kind: 'items', array: args, first: b.int(first), count, reversed: false, use: 'read' }];
  // With more, an assignment would give the hash other buckets, and so another order.
  if (kind === 'hash') b.guard(b.emit('le', count, FEW_PAIRS * 2), 'count');
  const hint = (position: number): Hint => (position === 0 ? operandHint(op, 0) : 0);
  prepareFilling(b, declaredContainer(b, kind, op.targ), items, hint, b.state.stack.length)();
}

function argelem(b: Builder, op: Op): void {
  if (op.has(SLURPS.array | SLURPS.hash)) return slurp(b, op, op.has(SLURPS.array) ? 'array' : 'hash');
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
  copyEntries(b, base, stack.length, listHints(b, op, stack.slice(base)));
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
  const hint = listHints(b, op, results);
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
