/** Recognises a loop that counts up by one to a bound that it does not change. */
import { isOutside, type Inserter } from '../ir/edit.js';
import type { Loop } from '../ir/graph.js';
import type { Block, Value } from '../ir/ir.js';

export interface Counted {
  /** The phi that counts. The body runs while it is below `bound + beyond`. */
  counter: Value;
  bound: Value;
  beyond: number;
  body: Block;
  /** Where the loop goes when its count is done. */
  after: Block;
}

const KEEPS_VALUE = new Set(['assume', 'index', 'growIndex', 'natural', 'within', 'positive', 'adjoining']);
const SIGNS: Partial<Record<string, bigint>> = { add: 1n, addChecked: 1n, sub: -1n, subChecked: -1n };

/** An integer as another plus a constant. */
export function offsetOf(value: Value): { base: Value; offset: bigint } {
  let offset = 0n;
  for (;;) {
    const [x, y] = value.args;
    const sign = SIGNS[value.op];
    if (sign && y.op === 'const') offset += sign * BigInt(y.literal!);
    else if (!KEEPS_VALUE.has(value.op)) return { base: value, offset };
    value = x;
  }
}

export function countedLoop(loop: Loop): Counted | undefined {
  const { end, phis } = loop.header;
  if (end?.kind !== 'branch' || !loop.blocks.has(end.yes) || loop.blocks.has(end.no)) return undefined;
  const { op, args } = end.test;
  if ((op !== 'lt' && op !== 'le') || args[0].type !== 'int' || !isOutside(loop, args[1])) return undefined;
  const { base: counter, offset } = offsetOf(args[0]);
  if (!phis.includes(counter) || (offset !== 0n && offset !== 1n)) return undefined;
  const steps = counter.args.slice(1).map(offsetOf);
  if (!steps.every((step) => step.base === counter && step.offset === 1n)) return undefined;
  return { counter, bound: args[1], beyond: Number(op === 'le') - Number(offset), body: end.yes, after: end.no };
}

/** The counter's value when the loop ends. It wraps around only where no loop would end. */
export const endOf = (at: Inserter, { bound, beyond }: Counted): Value =>
  beyond === 0 ? bound : at.add('add', [bound, beyond]);
