/** Where a loop uses the same places in each row of a table, they are checked once, against its shortest row. */
import { Inserter, isOutside, loopsAround, valuesOf } from '../../ir/edit.js';
import { findLoops } from '../../ir/graph.js';
import type { Func, Unit } from '../../ir/ir.js';

export function checkShortestRow(func: Func, unit: Unit): void {
  if (!func.packs) return;
  const loops = findLoops(func);
  for (const check of valuesOf(func.blocks).filter(({ op }) => op === 'index' || op === 'spansArray')) {
    const fill = check.args.at(-1)!;
    const loop = fill.op === 'rowFill' ? loopsAround(loops, fill.block!).at(-1) : undefined;
    if (!loop?.blocks.has(check.block!) || loop.header.loop!.place.op.profile.hoistLevel > 0) continue;
    const [table, , array] = fill.args;
    if (![table, array, ...check.args.slice(0, -1)].every((arg) => isOutside(loop, arg))) continue;
    check.args[check.args.length - 1] = new Inserter(unit, loop.preheader).add('leastFill', [table, 0, array]);
    check.blame = { ...loop.header.loop!.place, reason: 'hoisted' };
  }
}
