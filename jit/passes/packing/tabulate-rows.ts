/** A loop that visits another row of an array of arrays in each iteration takes the packed rows from a table. */
import { ahead, Inserter, isOutside, loopsAround, usersOf, valuesOf } from '../../ir/edit.js';
import { findLoops, replaceValues, writesOf } from '../../ir/graph.js';
import type { Func, Unit, Value } from '../../ir/ir.js';
import { ALL_MEMORY } from '../../ir/ops.js';
import { isPut } from '../../ir/packed-ops.js';

const MOVES_ROWS = [ALL_MEMORY, 'packs', 'shape'];

export function tabulateRows(func: Func, unit: Unit): void {
  if (!func.packs) return;
  const loops = findLoops(func);
  const users = usersOf(func.blocks);
  const replacements = new Map<Value, Value>();
  for (const pack of valuesOf(func.blocks).filter(({ op }) => op === 'pack')) {
    const [row, form] = pack.args;
    const reference = row.op === 'derefArray' ? row.args[0] : undefined;
    const item = reference?.op === 'loadRef' ? reference.args[0] : undefined;
    if (!reference || item?.op !== 'item' || item.args[0].op !== 'items' || replacements.has(item)) continue;
    const [[array], index] = [item.args[0].args, item.args[1]];
    const around = loopsAround(loops, item.block!);
    const loop = around.at(-1);
    if (!loop || around.length < 2 || !loop.blocks.has(pack.block!) || !isOutside(loop, array)) continue;
    const writes = writesOf(loop.blocks);
    const stored = users(pack).some(isPut);
    if (stored || MOVES_ROWS.some((memory) => writes.has(memory))) continue;
    if (users(item).length > 1 || reference.reads.length > 1) continue;

    const traits = { snapshot: loop.header.loop!.entry, blame: pack.blame };
    const table = new Inserter(unit, loop.preheader).add('packRows', [array, form], traits);
    const at = ahead(unit, item);
    const place = [table, index, array];
    const values = at.add('rowValues', place, { ...traits, snapshot: item.snapshot });
    const found = at.add('rowArray', [...place, values]);
    replacements.set(item, at.add('rowItem', item.args));
    for (const value of [reference, row]) replacements.set(value, found);
    for (const check of users(reference)) {
      const isProved = check.op === 'acceptsReferent' && check.args[2] === form && loop.blocks.has(check.block!);
      if (isProved) replacements.set(check, found);
    }
    replacements.set(pack, values);
    for (const fill of users(row).filter(({ op, block }) => op === 'fill' && loop.blocks.has(block!))) {
      replacements.set(fill, Object.assign(ahead(unit, fill).add('rowFill', place), { range: fill.range }));
    }
  }
  replaceValues(func, replacements);
}
