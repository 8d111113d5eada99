/**
 * A nest of loops that comes back to the same hashes, and reads several constant keys of each, remembers where their
 * values are. The nest changes the entries of no hash and makes none, so a hash's address stands for its entries.
 */
import { ahead, Inserter, isOutside, loopsAround, valuesOf } from '../ir/edit.js';
import { findLoops, replaceValues, type Loop } from '../ir/graph.js';
import type { Func, Unit, Value } from '../ir/ir.js';
import { ALL_MEMORY } from '../ir/ops.js';

const LEAST_KEYS = 4;
const MOST_KEYS = 15;

const changesHashes = ({ op, writes }: Value): boolean =>
  ['newHash', 'vivify', 'call'].includes(op) || writes.includes('hash') || writes.includes(ALL_MEMORY);

export function cacheFields(func: Func, unit: Unit): void {
  if (func.role !== 'entry') return;
  const loops = findLoops(func);
  const calm = new Set(loops.filter(({ blocks }) => !valuesOf(blocks).some(changesHashes)));
  const lookUps = valuesOf(func.blocks).filter(({ op }) => op === 'findKey');
  const replacements = new Map<Value, Value>();
  for (const hash of new Set(lookUps.map(({ args }) => args[0]))) {
    const around = hash.block ? loopsAround(loops, hash.block).filter((loop) => calm.has(loop)) : [];
    const nest: Loop | undefined = around[0];
    // Loops that threads may run are left without state of their own.
    if (around.length < 2 || around.some(({ header }) => header.loop!.verdict?.parallel)) continue;
    const fields = lookUps.filter(
      ({ args, block }) => args[0] === hash && block === hash.block && isOutside(nest, args[1]),
    );
    if (fields.length < LEAST_KEYS || fields.length > MOST_KEYS) continue;
    const cache = new Inserter(unit, nest.preheader).add('newFieldCache', []);
    const row = ahead(unit, fields[0]).add('cachedFields', [cache, hash, ...fields.map(({ args }) => args[1])]);
    fields.forEach((field, n) => replacements.set(field, ahead(unit, field).add('cachedField', [row, n])));
  }
  replaceValues(func, replacements);
}
