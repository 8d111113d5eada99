/** Counts the accesses to packed arrays, which the runtime weighs against the cost of packing them. */
import { Inserter, loopsAround } from '../../ir/edit.js';
import { findLoops } from '../../ir/graph.js';
import type { Func, Unit } from '../../ir/ir.js';
import { endOf, runsToItsEnd, steppedLoop } from '../counted-loop.js';
import type { Access } from './plan.js';

export function countAccesses(func: Func, unit: Unit, accesses: readonly Access[]): void {
  const loops = findLoops(func);
  const innermost = accesses.map(({ item }) => loopsAround(loops, item.block!).at(-1));
  for (const loop of new Set(innermost)) {
    const count = innermost.filter((other) => other === loop).length;
    for (const latch of loop?.latches ?? []) new Inserter(unit, latch).add('countAccesses', [count]);
  }
}

/** A loop whose length is known counts them all at once. */
export function countAccessesAhead(func: Func, unit: Unit): void {
  for (const loop of func.packs ? findLoops(func) : []) {
    const stepped = steppedLoop(loop);
    const counts = loop.latches.map(({ body }) => body.findLast(({ op }) => op === 'countAccesses'));
    if (stepped?.step !== 1n || !counts[0] || !runsToItsEnd(loop, stepped)) continue;
    for (const latch of loop.latches) latch.body = latch.body.filter((value) => !counts.includes(value));
    const before = new Inserter(unit, loop.preheader);
    const ends = [endOf(before, stepped), stepped.counter.args[0]];
    const trips = before.add('max', [before.add('sub', stepped.down ? ends.toReversed() : ends), 0]);
    before.add('countAccesses', [before.add('mul', [trips, counts[0].args[0]])]);
  }
}
