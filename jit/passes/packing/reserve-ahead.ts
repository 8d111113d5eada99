/**
 * An innermost counted loop that lengthens packed arrays as it goes makes room for all its iterations first. No values
 * move within it then, and no array gets shorter, so the other arrays' indices are checked against their first lengths.
 */
import { ahead, Inserter, isOutside, loopsInside, valuesOf, type Traits } from '../../ir/edit.js';
import { Dominators, findLoops, replaceValues, type Loop } from '../../ir/graph.js';
import type { Func, Unit, Value } from '../../ir/ir.js';
import { ALL_MEMORY } from '../../ir/ops.js';
import { countedLoop, endOf, offsetOf, runsToItsEnd, type Counted } from '../counted-loop.js';
import { sourceOf } from './owners.js';

const MOST_OFFSET = 2 ** 32;
const MOST_BOUND = 2n ** 48n;
const MOVING = [ALL_MEMORY, 'packs', 'shape'];

/** None unless they are all that moves arrays in the loop, and each follows the counter. */
function growthsIn(loop: Loop, { counter }: Counted, dominators: Dominators): Value[] {
  const movers = valuesOf(loop.blocks).filter(({ writes }) => writes.some((memory) => MOVING.includes(memory)));
  const isSteady = ({ op, args: [array, values, index], block }: Value): boolean =>
    op === 'lengthen' &&
    values.op === 'pack' &&
    isOutside(loop, array) &&
    offsetOf(index).base === counter &&
    Math.abs(Number(offsetOf(index).offset)) < MOST_OFFSET &&
    loop.latches.every((latch) => dominators.dominates(block!, latch));
  return movers.every(isSteady) ? movers : [];
}

function useFirstLengths(loop: Loop, before: Inserter, growths: readonly Value[]): void {
  const growing = growths.map(({ args }) => sourceOf(args[0]));
  for (const index of valuesOf(loop.blocks).filter(({ op, args }) => op === 'index' && args[1].op === 'fill')) {
    const { args, range } = index.args[1];
    if (isOutside(loop, args[0]) && !growing.includes(sourceOf(args[0])))
      index.args[1] = Object.assign(before.add('fill', args), { range });
  }
}

export function reserveAhead(func: Func, unit: Unit): void {
  if (!func.packs) return;
  const loops = findLoops(func);
  const dominators = new Dominators(func);
  const replacements = new Map<Value, Value>();
  for (const loop of loops) {
    const { entry, place } = loop.header.loop!;
    const counted = place.op.profile.hoistLevel === 0 && loopsInside(loops, loop).length === 0 && countedLoop(loop);
    const growths = counted && runsToItsEnd(loop, counted) ? growthsIn(loop, counted, dominators) : [];
    if (!counted || growths.length === 0) continue;
    const before = new Inserter(unit, loop.preheader);
    const traits: Traits = { snapshot: entry, blame: { ...place, reason: 'hoisted' } };
    before.add('within', [counted.bound, MOST_BOUND], traits);
    for (const growth of growths) {
      const [array, values, index] = growth.args;
      before.add('pack', [array, values.args[1]], { snapshot: entry, blame: values.blame });
      const length = before.add('add', [endOf(before, counted), offsetOf(index).offset]);
      before.add('reserve', [array, before.add('reservable', [array, length], traits)]);
      ahead(unit, growth).add('extend', [array, index]);
      replacements.set(growth, values);
    }
    useFirstLengths(loop, before, growths);
  }
  replaceValues(func, replacements);
}
