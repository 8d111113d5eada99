/** The passes, in order. */
import type { CompileOptions } from '../api.js';
import type { Func, Unit } from '../ir/ir.js';
import { printUnit } from '../ir/print.js';
import { assertValidIR } from '../ir/verify.js';
import { cacheFields } from './cache-fields.js';
import { cacheMethods } from './cache-methods.js';
import { checkSumsOnce } from './check-sums-once.js';
import { deriveExitValues } from './derive-exit-values.js';
import { divideIntegers } from './divide-integers.js';
import { hoistFromRecursion } from './hoist-from-recursion.js';
import { hoistInvariants } from './hoist-invariants.js';
import { loadBeforeMerging } from './load-before-merging.js';
import { makeRowsFirst } from './make-rows-first.js';
import { mergeBandChecks } from './merge-band-checks.js';
import { mergeEqualValues } from './merge-equal-values.js';
import { checkShortestRow } from './packing/check-shortest-row.js';
import { countAccessesAhead } from './packing/count-accesses.js';
import { packArrays } from './packing/pack-arrays.js';
import { reserveAhead } from './packing/reserve-ahead.js';
import { tabulateRows } from './packing/tabulate-rows.js';
import { removeBoundsChecks } from './remove-bounds-checks.js';
import { removeDeadCode } from './remove-dead-code.js';
import { removeTrivialPhis } from './remove-trivial-phis.js';
import { sinkAllocations } from './sink-allocations.js';
import { skipChecksOfFractions } from './skip-checks-of-fractions.js';
import { useThreads } from './threads/use-threads.js';
import { vectorise } from './vectorise.js';

export type Pass = (func: Func, unit: Unit) => void;

/** A kernel has fewer effects than its loop, and checks of its own. */
function hoistInKernels(func: Func): void {
  if (func.role !== 'kernel') return;
  for (const pass of [mergeEqualValues, hoistInvariants, mergeEqualValues]) pass(func);
}

export const PIPELINE: readonly Pass[] = [
  removeTrivialPhis,
  sinkAllocations,
  divideIntegers,
  hoistFromRecursion,
  makeRowsFirst,
  removeTrivialPhis,
  mergeEqualValues,
  loadBeforeMerging,
  packArrays, // Before hoisting, while elements are still found close to where they are used.
  mergeEqualValues,
  hoistInvariants,
  reserveAhead,
  tabulateRows, // Needs to know which rows change from one iteration to the next.
  hoistInvariants,
  mergeEqualValues, // Values hoisted from different branches and loops now meet.
  removeTrivialPhis,
  removeBoundsChecks,
  hoistInvariants, // The checks ahead of inner loops may move further.
  checkShortestRow,
  hoistInvariants,
  mergeEqualValues,
  checkSumsOnce,
  useThreads,
  hoistInKernels,
  cacheFields,
  cacheMethods,
  mergeBandChecks,
  deriveExitValues,
  vectorise,
  skipChecksOfFractions,
  countAccessesAhead,
  removeDeadCode, // Last: hoisting needs the values of each loop's entry, which may be dead until then.
];

export function runPipeline(unit: Unit, options: CompileOptions): void {
  const finished = (stage: string): void => {
    options.dump?.(stage, printUnit(unit));
    if ((options.debug ?? 0) > 0) assertValidIR(unit, stage);
  };
  finished('build');
  for (const pass of PIPELINE) {
    if (options.disabledPasses?.includes(pass.name)) continue;
    for (const func of [...unit.funcs]) pass(func, unit);
    finished(pass.name);
  }
}
