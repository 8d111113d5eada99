/** Removes each phi whose operands are one value, or that value and the phi itself. */
import { replaceValues, resolver } from '../ir/graph.js';
import type { Func, Value } from '../ir/ir.js';

export function removeTrivialPhis(func: Func): void {
  const replacements = new Map<Value, Value>();
  const resolve = resolver(replacements);
  const phis = func.blocks.flatMap((block) => block.phis);
  for (let size = -1; size !== replacements.size;) {
    size = replacements.size;
    for (const phi of phis) {
      if (replacements.has(phi)) continue;
      const sources = new Set(phi.args.map(resolve));
      sources.delete(phi);
      if (sources.size === 1) replacements.set(phi, [...sources][0]);
    }
  }
  replaceValues(func, replacements);
}
