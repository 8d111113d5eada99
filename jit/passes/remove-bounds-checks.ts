/**
 * In a counted loop, an index at a fixed distance from the counter is within an array in every iteration if it is in
 * the first and the last. One check ahead of the loop then stands for all, and fails as a hoisted check does. An
 * innermost loop that an array's length bounds in this way is also too short to need to look for signals.
 */
import { Inserter, isOutside, loopsInside, valuesOf } from '../ir/edit.js';
import { Dominators, findLoops, replaceValues, successors, type Loop } from '../ir/graph.js';
import type { Func, Unit, Value } from '../ir/ir.js';
import { ALL_MEMORY } from '../ir/ops.js';
import { countedLoop, endOf, offsetOf, type Counted } from './counted-loop.js';

const MOST_OFFSET = 2n ** 32n;

function boundedIndices(loop: Loop, { counter, after }: Counted, dominators: Dominators): Value[] {
  const ways = [...loop.blocks].flatMap(successors).filter((block) => !loop.blocks.has(block) && block !== after);
  if (loop.header.loop!.place.op.profile.hoistLevel > 0 || ways.some(({ end }) => end?.kind !== 'exit' || !end.blame))
    return [];
  return valuesOf(loop.blocks).filter(({ op, args, block }) => {
    if (op !== 'index' || block === loop.header || !isOutside(loop, args[1])) return false;
    const { base, offset } = offsetOf(args[0]);
    const always = loop.latches.every((latch) => dominators.dominates(block!, latch));
    return always && base === counter && offset < MOST_OFFSET && offset > -MOST_OFFSET;
  });
}

export function removeBoundsChecks(func: Func, unit: Unit): void {
  const loops = findLoops(func);
  const dominators = new Dominators(func);
  const replacements = new Map<Value, Value>();
  for (const loop of loops) {
    const counted = countedLoop(loop);
    const indices = counted ? boundedIndices(loop, counted, dominators) : [];
    if (!counted || indices.length === 0) continue;
    const { entry, place } = loop.header.loop!;
    const before = new Inserter(unit, loop.preheader);
    const end = endOf(before, counted);
    for (const fill of new Set(indices.map(({ args }) => args[1]))) {
      const offsets = indices
        .filter(({ args }) => args[1] === fill)
        .map(({ args }) => Number(offsetOf(args[0]).offset));
      const operands = [counted.counter.args[0], end, Math.min(...offsets), Math.max(...offsets), fill];
      before.add('spansArray', operands, { snapshot: entry, blame: { ...place, reason: 'hoisted' } });
    }
    for (const index of indices) {
      const assumed = new Inserter(unit, index.block!, index).add('assume', [index.args[0]]);
      replacements.set(index, Object.assign(assumed, { range: index.range }));
    }
    const callsOut = valuesOf(loop.blocks).some(({ op, writes }) => op === 'call' || writes.includes(ALL_MEMORY));
    if (callsOut || loopsInside(loops, loop).length > 0) continue;
    loop.header.body = loop.header.body.filter(({ op }) => op !== 'noSignal');
  }
  replaceValues(func, replacements);
}
