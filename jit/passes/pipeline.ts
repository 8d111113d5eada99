/** The passes, in order. */
import type { CompileOptions } from '../api.js';
import type { Func, Unit } from '../ir/ir.js';
import { printUnit } from '../ir/print.js';
import { assertValidIR } from '../ir/verify.js';
import { hoistInvariants } from './hoist-invariants.js';
import { mergeEqualValues } from './merge-equal-values.js';
import { removeDeadCode } from './remove-dead-code.js';
import { removeTrivialPhis } from './remove-trivial-phis.js';

export type Pass = (func: Func, unit: Unit) => void;

export const PIPELINE: readonly Pass[] = [
  removeTrivialPhis,
  mergeEqualValues,
  hoistInvariants,
  mergeEqualValues, // Values hoisted from different branches and loops now meet.
  removeTrivialPhis,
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
