/** A loop that can change no class remembers, at each method call, what it found for the last class. */
import { ahead, Inserter, loopsAround, valuesOf } from '../ir/edit.js';
import { findLoops, isClobbered, replaceValues, writesOf } from '../ir/graph.js';
import type { Func, Unit, Value } from '../ir/ir.js';

export function cacheMethods(func: Func, unit: Unit): void {
  const lookUps = valuesOf(func.blocks).filter(({ op }) => op === 'method');
  if (func.role === 'kernel' || lookUps.length === 0) return;
  const calm = findLoops(func).filter(({ blocks }) => !isClobbered(lookUps[0], writesOf(blocks)));
  const replacements = new Map<Value, Value>();
  for (const lookUp of lookUps) {
    const [nest] = loopsAround(calm, lookUp.block!);
    if (!nest) continue;
    const { args, snapshot, blame } = lookUp;
    const cache = new Inserter(unit, nest.preheader).add('newMethodCache', []);
    replacements.set(lookUp, ahead(unit, lookUp).add('cachedMethod', [cache, ...args], { snapshot, blame }));
  }
  replaceValues(func, replacements);
}
