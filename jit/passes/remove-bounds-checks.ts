/**
 * In a loop with a counter, an index that is a linear function of the counter is within an array in every iteration if
 * it is in the first and the last. One check ahead of the loop then stands for all, and fails as a hoisted check does.
 * Neither the counter nor such an index can overflow. An innermost loop that an array's length bounds in this way is
 * also too short to need to look for signals.
 */
import { ahead, Inserter, isOutside, loopsInside, valuesOf, type Traits } from '../ir/edit.js';
import { Dominators, findLoops, replaceValues, type Loop } from '../ir/graph.js';
import type { Func, Unit, Value } from '../ir/ir.js';
import { ALL_MEMORY, type OpName } from '../ir/ops.js';
import { KEEPS_VALUE, offsetOf, runsToItsEnd, steppedLoop, type Stepped } from './counted-loop.js';

/** No chain overflows on operands within these limits. */
const MOST_TERM = 2n ** 48n;
const MOST_FACTOR = 2n ** 29n;
const LONGEST_CHAIN = 6;

const UNCHECKED: Partial<Record<OpName, OpName>> = Object.fromEntries(
  (['add', 'sub', 'mul'] as const).flatMap((op) => [op, `${op}Checked`].map((name) => [name, op])),
);

/** An operation whose operand at `moving` follows the counter, and whose other one the loop does not change. */
interface Link {
  value: Value;
  op: OpName;
  moving: number;
}

const isScaled = (chain: readonly Link[]): boolean => chain.some(({ op }) => op === 'mul');

/** How a value is computed from the counter, in that order. */
function chainTo(loop: Loop, counter: Value, last: Value): Link[] | undefined {
  const chain: Link[] = [];
  for (let value = last; value !== counter;) {
    const op = UNCHECKED[value.op];
    const moving = op && isOutside(loop, value.args[0]) ? 1 : 0;
    if (isOutside(loop, value) || !(op ? isOutside(loop, value.args[1 - moving]) : KEEPS_VALUE.has(value.op))) return;
    if (op === 'mul' && isScaled(chain)) return;
    if (op) chain.unshift({ value, op, moving });
    value = value.args[moving];
  }
  const isNear = ({ op, literal }: Value): boolean => op !== 'const' || Math.abs(Number(literal)) < MOST_FACTOR;
  return chain.length <= LONGEST_CHAIN && chain.every(({ value }) => value.args.every(isNear)) ? chain : undefined;
}

function boundedIndices(loop: Loop, stepped: Stepped, dominators: Dominators): Value[] {
  const { counter, step } = stepped;
  if (loop.header.loop!.place.op.profile.hoistLevel > 0 || !runsToItsEnd(loop, stepped)) return [];
  if (typeof step === 'bigint' && step >= MOST_FACTOR) return [];
  return valuesOf(loop.blocks).filter(({ op, args, block }) => {
    if (op !== 'index' || block === loop.header || !isOutside(loop, args[1])) return false;
    return loop.latches.every((latch) => dominators.dominates(block!, latch)) && chainTo(loop, counter, args[0]);
  });
}

/** The least and the greatest value of the counter in the body. With an unknown step, the bound stands for the last. */
function extremesOf(at: Inserter, { counter, bound, beyond, down, step }: Stepped): Value[] {
  const [first] = counter.args;
  const furthest = at.add('add', [bound, beyond + (down ? 1 : -1)]);
  const isLong = typeof step === 'bigint' && step > 1n;
  const last = isLong ? at.add('lastStep', [first, furthest, down ? -step : step]) : furthest;
  return down ? [last, first] : [first, last];
}

/** The least and the greatest result of a chain. */
function spanOf(at: Inserter, chain: readonly Link[], extremes: Value[], traits: Traits): Value[] {
  if (chain.length === 0) return extremes;
  const limit = isScaled(chain) ? MOST_FACTOR : MOST_TERM;
  const limited = (value: Value): Value =>
    value.range && value.range[0] >= -limit && value.range[1] < limit
      ? value
      : at.add('within', [value, limit], traits);
  let ends = extremes.map(limited);
  for (const { value, op, moving } of chain) {
    const fixed = limited(value.args[1 - moving]);
    ends = ends.map((end) => at.add(op, moving === 0 ? [end, fixed] : [fixed, end]));
  }
  const rises = chain.every(({ op, moving }) => op === 'add' || (op === 'sub' && moving === 0));
  return rises ? ends : [at.add('min', ends), at.add('max', ends)];
}

function checkAhead(unit: Unit, loop: Loop, stepped: Stepped, indices: readonly Value[]): void {
  const { step, counter } = stepped;
  const { entry, place } = loop.header.loop!;
  const traits: Traits = { snapshot: entry, blame: { ...place, reason: 'hoisted' } };
  const at = new Inserter(unit, loop.preheader);
  const extremes = extremesOf(at, stepped);
  // The loop's test may add to the counter with no check.
  if (!counter.args[0].range) at.add('within', [counter.args[0], MOST_TERM], traits);
  if (typeof step !== 'bigint') at.add('within', [at.add('positive', [step], traits), MOST_TERM], traits);
  const places = indices.map(({ args: [position, fill] }) => ({ ...offsetOf(position), fill }));
  for (const base of new Set(places.map((place) => place.base))) {
    const span = spanOf(at, chainTo(loop, counter, base)!, extremes, traits);
    const near = places.filter((place) => place.base === base);
    for (const fill of new Set(near.map((place) => place.fill))) {
      const offsets = near.filter((place) => place.fill === fill).map(({ offset }) => Number(offset));
      at.add('spansArray', [...extremes, ...span, Math.min(...offsets), Math.max(...offsets), fill], traits);
    }
  }
}

export function removeBoundsChecks(func: Func, unit: Unit): void {
  const loops = findLoops(func);
  const dominators = new Dominators(func);
  const replacements = new Map<Value, Value>();
  const replace = (value: Value, op: OpName, args: Value[]): unknown =>
    replacements.set(value, Object.assign(ahead(unit, value).add(op, args), { range: value.range }));
  for (const loop of loops) {
    const stepped = steppedLoop(loop);
    const indices = stepped ? boundedIndices(loop, stepped, dominators) : [];
    if (!stepped || indices.length === 0) continue;
    checkAhead(unit, loop, stepped, indices);

    const { counter } = stepped;
    const chains = indices.map(({ args }) => chainTo(loop, counter, args[0])!);
    const steps = counter.args.slice(1).flatMap((next) => chainTo(loop, counter, next) ?? []);
    for (const { value, op } of [...chains.flat(), ...steps]) {
      if (value.snapshot && value.block !== loop.header && !replacements.has(value)) replace(value, op, value.args);
    }
    for (const index of indices) replace(index, 'assume', [index.args[0]]);
    const callsOut = valuesOf(loop.blocks).some(({ op, writes }) => op === 'call' || writes.includes(ALL_MEMORY));
    // A factor may be zero.
    if (callsOut || chains.every(isScaled) || loopsInside(loops, loop).length > 0) continue;
    loop.header.body = loop.header.body.filter(({ op }) => op !== 'noSignal');
  }
  replaceValues(func, replacements);
}
