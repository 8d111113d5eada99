/** What the lowerings of all op families share. */
import type { Value } from '../ir/ir.js';
import { demand, type Builder, type Lowering, type Operand } from '../build/builder.js';
import { protectScratch } from '../build/hazards.js';
import { boxOperand, scratchOf } from '../build/homes.js';
import { CONSTANT } from '../build/origin.js';
import { popScalars, pushResult } from '../build/stack.js';
import { isScalar, type Computed, type Entry, type Pointer, type Scalar, type Val } from '../build/state.js';
import { lexical, prepareStore } from '../build/stores.js';
import { look } from '../build/values.js';
import type { Hint } from '../request/profile.js';
import { FLAG, PRIVATE, statementOf, VOID, type Op } from '../request/tree.js';

export type { Lowering };
export type Lowerings = Readonly<Record<string, Lowering>>;

export const operandHint = (op: Op, position: number): Hint => op.profile.operands[position] ?? 0;

/** What `=~` binds to the op, or else `$_`. */
export const boundOperand = (b: Builder, op: Op): Scalar =>
  op.flag(FLAG.stacked) ? popScalars(b, 1)[0] : lexical(b, op.targ);

export function assign(b: Builder, target: Scalar, val: Val, hint: Hint): void {
  prepareStore(b, target, val, hint)();
  pushResult(b, target);
}

/** The assignment, a statement of its own, whose left side is the op. The op then does the work of both. */
export function assignmentTo(op: Op): Op {
  const { next } = op;
  demand(next?.name === 'sassign' && next.kids[1] === op && (next.flags & FLAG.want) === VOID, 'perlOp');
  demand(!next.has(PRIVATE.backwards | PRIVATE.subToGlob) && op.profile.level === 0, 'perlOp');
  return next;
}

/** The result of an op that has a target, which the optimiser may have made a `my` variable. */
export function produce(b: Builder, val: Val): void {
  const { op } = b;
  if (op.has(PRIVATE.targetMy)) return assign(b, lexical(b, op.targ), val, op.profile.path);
  pushResult(b, inTarget(op, val));
}

export const inTarget = (op: Op, val: Val): Computed => ({
  kind: 'value',
  val,
  targ: val.kind === 'ref' || op.targ === 0 ? undefined : op.targ,
});

export const truth = (b: Builder, v: Value): Computed => ({
  kind: 'value',
  val: { kind: 'bool', v },
  sv: b.emit('immortal', v),
});

export const undefEntry = (b: Builder): Computed => ({ kind: 'value', val: { kind: 'undef' }, sv: b.emit('undef') });

/** The scalar in which the current op builds its result. */
export function resultScratch(b: Builder): Pointer {
  const box = scratchOf(b, 0);
  protectScratch(b, box.origin);
  return box;
}

/** The result of perl's own function for the current op, on operands that can make it neither warn nor call out. */
export function leaf(b: Builder, operands: Pointer[]): Pointer {
  const statement = statementOf(b.op);
  demand(statement);
  const result = resultScratch(b);
  const pad = b.link('scratch', b.op, 9);
  const args = [b.link('op', b.op), b.link('op', statement), pad, result.v, ...operands.map(({ v }) => v)];
  return { ...result, v: b.emitWith({ writes: result.origin.memory() }, 'leaf', ...args) };
}

/** A scalar with the operand's value as it stands, for a function that checks it. */
export function uncheckedOperand(b: Builder, item: Scalar, position: number): Pointer {
  const val = look(b, item);
  return val.kind === 'ref'
    ? { kind: 'box', v: b.emit('borrowedRef', val.v), origin: CONSTANT }
    : boxOperand(b, val, position);
}

/** Scalars and then the items of one array, as fx_spread_arguments takes them. */
export function spreadOperands(b: Builder, items: readonly Entry[]): Operand[] {
  const last = items.at(-1);
  const lazy = last?.kind === 'items' && !last.reversed ? last : undefined;
  const scalars = lazy ? items.slice(0, -1) : items;
  demand(scalars.every(isScalar) && items.length > 0, 'perlOp');
  const boxes = scalars.map((item, n) => uncheckedOperand(b, item, n).v);
  return [...(lazy ? [lazy.array.v, lazy.first, lazy.count] : [b.null, 0, 0]), ...boxes];
}
