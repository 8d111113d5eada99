// Runs a generated program on stock perl and with the JIT.
import { perlFile, runJit, runStock, type JitOptions, type Observed, type Report } from '../support/run.js';
import type { Scratch } from '../support/scratch.js';
import type { Program } from './generate.js';
import { render } from './render.js';

export interface Verdict {
  /** The first line that differs in each case, and any difference in stderr or status. Empty when all is the same. */
  differences: { where: string; stock: string; ours: string }[];
  report: Report | undefined;
}

/** A program may store at an index that is in the billions. */
const MEMORY_LIMIT = ['prlimit', `--data=${2 ** 31}`];

/** The settings that make every `nth` guard fail. */
export function failingGuards(nth: number): Record<string, string> {
  return { FASTER_DEBUG: '2', FASTER_FAIL_GUARD: String(nth) };
}

/**
 * Perl prints a whole float of 1e15 or more in full once something has read it as an integer. Native code skips that
 * caching (docs/testing.md), so the two spellings of the input 1e15 count as the same.
 */
const spellOut = (text: string): string => text.replace(/1e\+15(~-?10{15})?/g, String(1e15));

function compare(program: Program, stock: Observed, ours: Observed): Verdict['differences'] {
  const whole = (['status', 'stderr'] as const).map((where) => ({
    where,
    stock: String(stock[where]),
    ours: String(ours[where]),
  }));
  // After a crash, every later case differs too.
  const cases = (ours.status === 0 ? program.cases : []).map(({ name }) => {
    const lines = ({ stdout }: Observed): string[] =>
      spellOut(stdout)
        .split('\n')
        .filter((line) => line.startsWith(`${name} `));
    const [expected, actual] = [lines(stock), lines(ours)];
    const at = expected.findIndex((line, index) => line !== actual[index]);
    const index = at < 0 ? expected.length : at;
    return { where: name, stock: expected[index] ?? '', ours: actual[index] ?? '' };
  });
  return [...whole, ...cases].filter((one) => one.stock !== one.ours);
}

/** Rejects when the program is at fault: on stock perl it must run to its end. */
export async function check(scratch: Scratch, program: Program, options: JitOptions = {}): Promise<Verdict> {
  const path = perlFile(scratch, render(program));
  options = { wrapper: MEMORY_LIMIT, ...options };
  const stock = await runStock(path, options);
  if (stock.status !== 0) throw new Error(`stock perl ended with status ${stock.status}: ${stock.stderr}`);
  const { observed, report } = await runJit(scratch, path, options);
  const failures = (report?.failures ?? []).map(({ name, reason }) => ({
    where: name.replace(/^main::/, ''),
    stock: 'runs',
    ours: `fails to build: ${reason}`,
  }));
  return { differences: [...compare(program, stock, observed), ...failures], report };
}
