// `npm run test:random`: compares random programs with stock perl for as long as asked, and shrinks those that differ.
import { mkdirSync, writeFileSync } from 'node:fs';
import { availableParallelism, tmpdir } from 'node:os';
import { join } from 'node:path';
import { Option, program as command } from 'commander';
import { check, failingGuards, type Verdict } from '../random/check.js';
import { generate, type Program } from '../random/generate.js';
import { FLAVOURS, type Flavour } from '../random/grammar.js';
import { render, renderNode } from '../random/render.js';
import { shrink } from '../random/shrink.js';
import { nativeEntries, type JitOptions, type Mode } from '../support/run.js';
import type { Scratch } from '../support/scratch.js';
import { inParallel, wholeNumber, withScratch } from './shared.js';

interface Options {
  seed: number;
  count: number;
  cases: number;
  flavour: Flavour[];
  mode: Mode;
  perl?: string;
  failGuard?: number[];
  leaks?: boolean;
  shrink: boolean;
  jobs: number;
  out: string;
}

function describe(program: Program, { differences }: Verdict): string {
  return differences
    .map(({ where, stock, ours }) => {
      const one = program.cases.find(({ name }) => name === where);
      const source = one ? ` (${one.shape}; ${one.warmings.join('; ')})${renderNode(one.body)}` : '\n';
      return `  ${where}${source}  stock: ${stock.slice(0, 600)}\n  ours:  ${ours.slice(0, 600)}`;
    })
    .join('\n');
}

async function hunt(scratch: Scratch, options: Options): Promise<void> {
  const seeds = Array.from({ length: options.count }, (_, index) => options.seed + index);
  const trials = seeds.flatMap((seed) =>
    options.flavour.flatMap((flavour) => (options.failGuard ?? [0]).map((nth) => ({ seed, flavour, nth }))),
  );
  const total = { differing: 0, native: 0 };
  await inParallel(trials, options.jobs, async ({ seed, flavour, nth }) => {
    const name = `${flavour}-${seed}${nth ? `-guard-${nth}` : ''}`;
    const how: JitOptions = {
      mode: options.mode,
      perl: options.perl,
      timeout: 400_000,
      env: nth ? failingGuards(nth) : {},
    };
    let program: Program = { ...generate(flavour, seed, options.cases), countLeaks: options.leaks };
    let verdict = await check(scratch, program, how).catch((error: Error) => error);
    if (verdict instanceof Error) return console.log(`${name}: not compared, ${verdict.message}`);
    total.native += Number(nativeEntries(verdict.report) > 0);
    if (verdict.differences.length === 0) return console.log(`${name}: same`);
    total.differing++;
    if (options.shrink) {
      // A difference may show only in the run that compiles, so the last one that was seen is kept.
      let last: Verdict = verdict;
      const fails = async (smaller: Program): Promise<boolean> => {
        const result = await check(scratch, smaller, how).catch(() => undefined);
        if (result?.differences.length) last = result;
        return last === result;
      };
      program = await shrink(program, fails);
      verdict = last;
    }
    const path = join(options.out, `${name}.pl`);
    mkdirSync(options.out, { recursive: true });
    writeFileSync(path, render(program));
    console.log(`${name}: DIFFERS, saved as ${path}\n${describe(program, verdict)}`);
  });
  console.log(`${trials.length} programs, ${total.native} with native code, ${total.differing} with differences`);
  process.exitCode = total.differing > 0 || total.native === 0 ? 1 : 0;
}

await command
  .name('npm run test:random --')
  .description('Compares random programs on stock perl and with the JIT, and shrinks those that differ.')
  .option('--seed <n>', 'the first seed', wholeNumber, 1)
  .option('--count <n>', 'seeds to try in each flavour', wholeNumber, 50)
  .option('--cases <n>', 'subs or loops in each program', wholeNumber, 6)
  .addOption(new Option('--flavour <name...>').choices(FLAVOURS).default(FLAVOURS))
  .addOption(new Option('--mode <mode>').choices(['sync', 'eager', 'auto']).default('sync'))
  .option('--perl <command>', 'another perl, such as debugperl')
  .option('--fail-guard <n,...>', 'make every nth guard fail', (list) => list.split(',').map(wholeNumber))
  .option('--leaks', 'also count the values left behind, with Test::LeakTrace')
  .option('--no-shrink', 'report programs as they were generated')
  .option('--jobs <n>', 'programs run at once', wholeNumber, availableParallelism())
  .option('--out <dir>', 'where programs that differ are saved', join(tmpdir(), 'faster-random'))
  .action((options: Options) => withScratch((scratch) => hunt(scratch, options)))
  .parseAsync();
