import { expect } from 'vitest';
import { nativeEntries, runJit, runStock, type JitOptions, type JitRun } from './run.js';
import type { Scratch } from './scratch.js';

export interface CompareOptions extends JitOptions {
  /** Full names of subs that must each have run natively. Default: any native entry will do. `false`: no check. */
  native?: readonly string[] | false;
  /** Switches for the stock run in place of `switches`, such as the path of a stand-in module. */
  stockSwitches?: readonly string[];
}

export function expectNative(run: JitRun, names?: readonly string[]): void {
  // A crash of the compiler leaves the results right, so nothing else would show it.
  expect(run.report?.failures ?? [], 'builds that failed').toEqual([]);
  const detail = JSON.stringify(run.report?.subs.slice(0, 20) ?? 'no report was written');
  for (const name of names ?? [undefined]) {
    expect(nativeEntries(run.report, name), `native entries of ${name ?? 'any sub'}: ${detail}`).toBeGreaterThan(0);
  }
}

/** The program's stdout, stderr and status with the JIT are stock perl's, and native code ran. */
export async function expectSameAsStock(
  scratch: Scratch,
  program: string,
  options: CompareOptions = {},
): Promise<JitRun> {
  const stock = await runStock(program, { ...options, switches: options.stockSwitches ?? options.switches });
  expect(stock.status, 'status on stock perl').not.toBe('timed out');
  const run = await runJit(scratch, program, options);
  expect(run.observed).toEqual(stock);
  if (options.native !== false) expectNative(run, options.native);
  return run;
}
