/** Recognises a loop that moves a counter by a fixed step to a bound that it does not change. */
import { isOutside, sideExitsOf, type Inserter } from '../ir/edit.js';
import type { Loop } from '../ir/graph.js';
import type { Block, Value } from '../ir/ir.js';

export interface Counted {
  /** The phi that counts. The body runs while it is below `bound + beyond`, or above that if it counts down. */
  counter: Value;
  bound: Value;
  beyond: number;
  body: Block;
  /** Where the loop goes when its count is done. */
  after: Block;
}

export interface Stepped extends Counted {
  down: boolean;
  /** How far it moves. A value that the loop does not change is only presumed to be positive. */
  step: bigint | Value;
}

export const KEEPS_VALUE = new Set(['assume', 'index', 'growIndex', 'natural', 'within', 'positive', 'adjoining']);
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

function stepOf(loop: Loop, counter: Value, down: boolean): bigint | Value | undefined {
  const direction = down ? -1n : 1n;
  const [first, ...others] = counter.args.slice(1).map((next) => {
    const { base, offset } = offsetOf(next);
    if (base === counter) return offset * direction > 0n ? offset * direction : undefined;
    const [from, step] = base.args;
    return offset === 0n && SIGNS[base.op] === direction && from === counter && isOutside(loop, step)
      ? step
      : undefined;
  });
  return others.every((step) => step === first) ? first : undefined;
}

export function steppedLoop(loop: Loop): Stepped | undefined {
  const { end, phis } = loop.header;
  if (end?.kind !== 'branch' || !loop.blocks.has(end.yes) || loop.blocks.has(end.no)) return undefined;
  const { op, args } = end.test;
  if ((op !== 'lt' && op !== 'le') || args[0].type !== 'int') return undefined;
  const down = isOutside(loop, args[0]);
  const [tested, bound] = down ? args.toReversed() : args;
  const { base: counter, offset } = offsetOf(tested);
  const direction = down ? -1 : 1;
  if (!isOutside(loop, bound) || !phis.includes(counter) || ![0, direction].includes(Number(offset))) return undefined;
  const step = stepOf(loop, counter, down);
  const beyond = (op === 'le' ? direction : 0) - Number(offset);
  return step ? { counter, bound, beyond, body: end.yes, after: end.no, down, step } : undefined;
}

/** One that counts up by one. */
export function countedLoop(loop: Loop): Counted | undefined {
  const stepped = steppedLoop(loop);
  return stepped?.step === 1n && !stepped.down ? stepped : undefined;
}

/** The counter's value when the loop ends. It wraps around only where no loop would end. */
export const endOf = (at: Inserter, { bound, beyond }: Counted): Value =>
  beyond === 0 ? bound : at.add('add', [bound, beyond]);

/** Only a failed check, or code that has not run yet, ends it before its count is done. */
export function runsToItsEnd(loop: Loop, { after }: Counted): boolean {
  return sideExitsOf(loop, after).every(({ end }) => end?.kind === 'exit' && end.blame);
}
