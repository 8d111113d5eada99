/**
 * In `$test ? $a[$i] : $b[$j]`, the paths merge on a scalar, which is then read as a number. Reading it on each path
 * lets the numbers merge, so that the elements can be packed.
 */
import { Inserter, readsAtEnd, usersOf } from '../ir/edit.js';
import { replaceValues, snapshotOperands, snapshotsOf } from '../ir/graph.js';
import type { Block, Func, Unit, Value } from '../ir/ir.js';
import { specOf } from '../ir/ops.js';
import { arrayOf } from './packing/owners.js';

const LOADS = new Set(['loadInt', 'loadNumber', 'loadWitness']);

/** Nothing has happened since the merge, and its exit needs nothing from there. */
function mayComeEarlier(load: Value, block: Block): boolean {
  if (!LOADS.has(load.op) || load.block !== block) return false;
  const isFirst = block.body.slice(0, block.body.indexOf(load)).every(({ op }) => !specOf(op).effect);
  return isFirst && (!load.snapshot || snapshotOperands(load.snapshot).every((value) => value.block !== block));
}

function loadOnEachPath(unit: Unit, block: Block, scalar: Value, load: Value): Value {
  const { op, type, reads, snapshot, blame } = load;
  const loads = block.preds.map((pred, edge) =>
    Object.assign(new Inserter(unit, pred).add(op, [scalar.args[edge]], { snapshot, blame }), { reads }),
  );
  const phi = Object.assign(unit.value('phi', loads, type), { block });
  block.phis.push(phi);
  return phi;
}

export function loadBeforeMerging(func: Func, unit: Unit): void {
  const users = usersOf(func.blocks);
  const entries = func.blocks.flatMap(({ loop }) => loop?.entry ?? []);
  const kept = new Set([
    ...[...snapshotsOf(func.blocks), ...entries].flatMap(snapshotOperands),
    ...func.blocks.flatMap(readsAtEnd),
  ]);
  const replacements = new Map<Value, Value>();
  for (const block of func.blocks) {
    if (block.loop || block.preds.some(({ end }) => end?.kind !== 'jump')) continue;
    for (const scalar of block.phis.filter((phi) => phi.type === 'ptr' && phi.args.some(arrayOf))) {
      const loads = users(scalar);
      if (kept.has(scalar) || !loads.every((load) => mayComeEarlier(load, block))) continue;
      for (const load of loads) replacements.set(load, loadOnEachPath(unit, block, scalar, load));
      block.phis = block.phis.filter((phi) => phi !== scalar);
    }
  }
  replaceValues(func, replacements);
}
