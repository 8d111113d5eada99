/** What passes need to add to a function: the users of values, new values, and where loops lie. */
import { endOperands, snapshotOperands, successors, type Loop } from './graph.js';
import type { Blame, Block, Func, Snapshot, Unit, Value } from './ir.js';
import type { Memory, OpName, Type } from './ops.js';

/** The values that have each value as an operand. Snapshots and the ends of blocks are not among them. */
export function usersOf(blocks: Iterable<Block>): (value: Value) => readonly Value[] {
  const users = new Map<Value, Value[]>();
  for (const block of blocks) {
    for (const value of [...block.phis, ...block.body]) {
      for (const arg of new Set(value.args)) {
        if (!users.has(arg)) users.set(arg, []);
        users.get(arg)!.push(value);
      }
    }
  }
  return (value) => users.get(value) ?? [];
}

/** What the end of a block reads, in the main line or at its exit. */
export const readsAtEnd = ({ end }: Block): Value[] =>
  end?.kind === 'exit' ? snapshotOperands(end.snapshot) : endOperands(end);

export const valuesOf = (blocks: Iterable<Block>): Value[] => [...blocks].flatMap((block) => block.body);

export const isOutside = (loop: Loop, value: Value): boolean => !value.block || !loop.blocks.has(value.block);

/** The loops that hold a block, outermost first. */
export const loopsAround = (loops: readonly Loop[], block: Block): Loop[] =>
  loops.filter((loop) => loop.blocks.has(block));

export const loopsInside = (loops: readonly Loop[], outer: Loop): Loop[] =>
  loops.filter((loop) => loop !== outer && outer.blocks.has(loop.header));

/** The blocks outside the loop that it leads to, other than `after`. */
export const sideExitsOf = (loop: Loop, after: Block): Block[] =>
  [...new Set([...loop.blocks].flatMap(successors))].filter((block) => !loop.blocks.has(block) && block !== after);

export interface Traits {
  type?: Type;
  literal?: string;
  callee?: Func;
  writes?: readonly Memory[];
  snapshot?: Snapshot;
  blame?: Blame;
}

/** Adds values to a block: before one of its values, or at its end. */
export class Inserter {
  constructor(
    private readonly unit: Unit,
    private readonly block: Block,
    private readonly before?: Value,
  ) {}

  add(op: OpName, operands: readonly (Value | number | bigint)[], { type, ...traits }: Traits = {}): Value {
    const args = operands.map((arg) => (typeof arg === 'object' ? arg : this.unit.constant('int', BigInt(arg))));
    const value = Object.assign(this.unit.value(op, args, type), traits, { block: this.block });
    const { body } = this.block;
    body.splice(this.before ? body.indexOf(this.before) : body.length, 0, value);
    return value;
  }
}

export const ahead = (unit: Unit, value: Value): Inserter => new Inserter(unit, value.block!, value);
