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

const KEEPS_VALUE = new Set(['assume', 'index', 'growIndex', 'natural', 'within', 'positive', 'adjoining']);
const SIGNS: Partial<Record<string, bigint>> = { add: 1n, addChecked: 1n, sub: -1n, subChecked: -1n };

/** An integer as `base + offset + sign * shift`. */
export interface Offset {
  base: Value;
  offset: bigint;
  shift?: Value;
  sign?: bigint;
  /** The additions and subtractions on the way. */
  sums: Value[];
}

/** With a loop, the result may have a shift, which that loop does not change. */
export function offsetIn(loop: Loop | undefined, value: Value): Offset {
  const found: Offset = { base: value, offset: 0n, sums: [] };
  for (;;) {
    const { op, args } = found.base;
    const sign = SIGNS[op];
    const isFixed = (arg: Value): boolean => arg.op === 'const' || (!!loop && !found.shift && isOutside(loop, arg));
    const [x, y] = sign === 1n && !isFixed(args[1]) ? args.toReversed() : args;
    if (sign && isFixed(y)) {
      if (y.op === 'const') found.offset += sign * BigInt(y.literal!);
      else Object.assign(found, { shift: y, sign });
      found.sums.push(found.base);
    } else if (!KEEPS_VALUE.has(op)) return found;
    found.base = x;
  }
}

export const offsetOf = (value: Value): Offset => offsetIn(undefined, value);

function stepOf(loop: Loop, counter: Value, down: boolean): bigint | Value | undefined {
  const [first, ...others] = counter.args.slice(1).map((next) => {
    const { base, offset, shift, sign } = offsetIn(loop, next);
    if (base !== counter) return undefined;
    if (shift) return offset === 0n && sign === (down ? -1n : 1n) ? shift : undefined;
    return offset !== 0n && offset < 0n === down ? (down ? -offset : offset) : undefined;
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
