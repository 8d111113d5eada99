// Compares two runs of one file of perl's own suite.
import type { Observed } from '../support/run.js';

export interface Outcome {
  /** The name of each assertion that passed, by its number. */
  passed: Record<number, string>;
  status: Observed['status'];
}

export function outcomeOf({ stdout, status }: Observed): Outcome {
  const passed: Outcome['passed'] = {};
  let position = 0;
  for (const [, failed, number, name] of stdout.matchAll(/^(not )?ok\b *(\d+)?(.*)$/gm)) {
    position = number === undefined ? position + 1 : Number(number);
    if (failed === undefined) passed[position] = name.trim().slice(0, 100);
  }
  return { passed, status };
}

/** One line for each thing that holds on stock perl and not with the JIT. */
export function differences(stock: Outcome, ours: Outcome): string[] {
  const lost = Object.entries(stock.passed).filter(([number]) => !(number in ours.passed));
  const status = ours.status === stock.status ? [] : [`status ${ours.status}, where stock perl has ${stock.status}`];
  return [...status, ...lost.map(([number, name]) => `lost ${number} ${name}`)];
}
