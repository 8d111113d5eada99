/**
 * `$rows[$i][$j] = ...` makes its row if that is missing, which could change any array. Where an inner loop keeps to
 * one row, only its first iteration does so. The others expect the row, and fail as a hoisted check does.
 */
import { ahead, isOutside, loopsAround, loopsInside, sideExitsOf, usersOf, valuesOf, type Traits } from '../ir/edit.js';
import { Dominators, findLoops, replaceValues, type Loop } from '../ir/graph.js';
import type { Block, Func, Unit, Value } from '../ir/ir.js';
import { specOf } from '../ir/ops.js';
import { peel } from '../ir/peel.js';
import { runsToItsEnd, steppedLoop } from './counted-loop.js';
import { runsPerl } from './packing/plan.js';

const MOST_VALUES = 400;
const MOST_LOOPS = 4;

/** The ops that make rows which every iteration uses, and which depend on nothing that the loop carries. */
function steadyRows(loop: Loop, dominators: Dominators): Value[] {
  const steady = new Set<Value>();
  for (const value of valuesOf(loop.blocks)) {
    if (value.args.every((arg) => isOutside(loop, arg) || steady.has(arg))) steady.add(value);
  }
  return [...steady].filter(({ op, args: [target, isHash], block }) => {
    const item = op === 'vivify' && isHash.literal === 0n && target.op === 'anyTarget' ? target.args[0] : undefined;
    const always = loop.latches.every((latch) => dominators.dominates(block!, latch));
    return always && item?.op === 'makeItem' && item.block === block && target.block === block;
  });
}

/** Where the loop goes when it is done, if it can be peeled. */
function endOfPeelable(loop: Loop, loops: readonly Loop[]): Block | undefined {
  const { header } = loop;
  const [stepped, values] = [steppedLoop(loop), valuesOf(loop.blocks)];
  if (!stepped || !runsToItsEnd(loop, stepped) || header.loop!.place.op.profile.hoistLevel > 0) return undefined;
  const isInner = loopsInside(loops, loop).length === 0 && loopsAround(loops, header).length > 1;
  const isPlain =
    header.body[0]?.op === 'noSignal' &&
    header.body.slice(1).every(({ op }) => !specOf(op).effect) &&
    sideExitsOf(loop, stepped.after).every(({ preds }) => preds.every((pred) => loop.blocks.has(pred)));
  return isInner && isPlain && values.length <= MOST_VALUES && !values.some(runsPerl) ? stepped.after : undefined;
}

function expectRows(func: Func, unit: Unit, loop: Loop, rows: readonly Value[]): void {
  const users = usersOf(func.blocks);
  const replacements = new Map<Value, Value>();
  for (const vivify of rows) {
    const [target] = vivify.args;
    const [made] = target.args;
    const [array, position] = made.args;
    // The check that follows resumes at this very op, which has had no effect yet.
    const traits: Traits = { snapshot: target.snapshot, blame: { ...loop.header.loop!.place, reason: 'hoisted' } };
    const at = ahead(unit, target);
    const index = at.add('index', [position, at.add('fill', [array])], traits);
    const item = at.add('item', [at.add('items', [array]), index], traits);
    for (const value of [made, target, vivify]) replacements.set(value, item);
    for (const load of users(made).filter(({ op }) => op === 'loadRef')) load.blame = traits.blame;
  }
  replaceValues(func, replacements);
}

export function makeRowsFirst(func: Func, unit: Unit): void {
  for (let peeled = 0; peeled < MOST_LOOPS; peeled++) {
    const [loops, dominators] = [findLoops(func), new Dominators(func)];
    const loop = loops.find((one) => endOfPeelable(one, loops) && steadyRows(one, dominators).length > 0);
    if (!loop) return;
    const rows = steadyRows(loop, dominators);
    peel(func, unit, loop, endOfPeelable(loop, loops)!);
    expectRows(func, unit, loop, rows);
  }
}
