/**
 * In a loop with a counter, an index at a fixed distance from the counter is within an array in every iteration if it
 * is in the first and the last. One check ahead of the loop then stands for all, and fails as a hoisted check does.
 * Neither the counter nor such an index can overflow. An innermost loop that an array's length bounds in this way is
 * also too short to need to look for signals.
 */
import { ahead, Inserter, isOutside, loopsInside, valuesOf, type Traits } from '../ir/edit.js';
import { Dominators, findLoops, replaceValues, type Loop } from '../ir/graph.js';
import type { Func, Unit, Value } from '../ir/ir.js';
import { ALL_MEMORY } from '../ir/ops.js';
import { offsetIn, runsToItsEnd, steppedLoop, type Offset, type Stepped } from './counted-loop.js';

const MOST_OFFSET = 2n ** 32n;
const MOST_SHIFT = 2n ** 48n;

interface Bounded extends Offset {
  index: Value;
}

function boundedIndices(loop: Loop, stepped: Stepped, dominators: Dominators): Bounded[] {
  const { counter, step } = stepped;
  if (loop.header.loop!.place.op.profile.hoistLevel > 0 || !runsToItsEnd(loop, stepped)) return [];
  if (typeof step === 'bigint' && step >= MOST_OFFSET) return [];
  return valuesOf(loop.blocks).flatMap((index) => {
    const { op, args, block } = index;
    if (op !== 'index' || block === loop.header || !isOutside(loop, args[1])) return [];
    const found = offsetIn(loop, args[0]);
    const always = loop.latches.every((latch) => dominators.dominates(block!, latch));
    const near = found.sums.every(({ args }) =>
      args.every(({ op, literal }) => op !== 'const' || Math.abs(Number(literal)) < MOST_OFFSET),
    );
    return always && near && found.base === counter ? [{ ...found, index }] : [];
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

function checkAhead(at: Inserter, stepped: Stepped, indices: readonly Bounded[], traits: Traits): void {
  const extremes = extremesOf(at, stepped);
  const { step, counter } = stepped;
  // The loop's test may add to the counter with no check.
  if (!counter.args[0].range) at.add('within', [counter.args[0], MOST_SHIFT], traits);
  if (typeof step !== 'bigint') at.add('within', [at.add('positive', [step], traits), MOST_SHIFT], traits);
  const groups = new Map<string, Bounded[]>();
  for (const found of indices) {
    const key = `${found.index.args[1].id} ${found.shift?.id} ${found.sign}`;
    groups.set(key, [...(groups.get(key) ?? []), found]);
  }
  for (const group of groups.values()) {
    const [{ index, shift, sign }] = group;
    const offsets = group.map(({ offset }) => Number(offset));
    const small = shift && at.add('within', [shift, MOST_SHIFT], traits);
    const distances = [Math.min(...offsets), Math.max(...offsets)].map((offset) =>
      small ? at.add(sign === 1n ? 'add' : 'sub', [offset, small]) : offset,
    );
    at.add('spansArray', [...extremes, ...distances, index.args[1]], traits);
  }
}

export function removeBoundsChecks(func: Func, unit: Unit): void {
  const loops = findLoops(func);
  const dominators = new Dominators(func);
  const replacements = new Map<Value, Value>();
  for (const loop of loops) {
    const stepped = steppedLoop(loop);
    const indices = stepped ? boundedIndices(loop, stepped, dominators) : [];
    if (!stepped || indices.length === 0) continue;
    const { entry, place } = loop.header.loop!;
    const traits: Traits = { snapshot: entry, blame: { ...place, reason: 'hoisted' } };
    checkAhead(new Inserter(unit, loop.preheader), stepped, indices, traits);

    const steps = stepped.counter.args.slice(1).map((next) => offsetIn(loop, next));
    for (const sum of new Set(
      [...indices, ...steps.filter(({ sums }) => sums.length === 1)].flatMap(({ sums }) => sums),
    )) {
      if (!sum.snapshot || sum.block === loop.header) continue;
      const unchecked = ahead(unit, sum).add(sum.op === 'addChecked' ? 'add' : 'sub', sum.args);
      replacements.set(sum, Object.assign(unchecked, { range: sum.range }));
    }
    for (const { index } of indices) {
      replacements.set(index, Object.assign(ahead(unit, index).add('assume', [index.args[0]]), { range: index.range }));
    }
    const callsOut = valuesOf(loop.blocks).some(({ op, writes }) => op === 'call' || writes.includes(ALL_MEMORY));
    if (callsOut || loopsInside(loops, loop).length > 0) continue;
    loop.header.body = loop.header.body.filter(({ op }) => op !== 'noSignal');
  }
  replaceValues(func, replacements);
}
