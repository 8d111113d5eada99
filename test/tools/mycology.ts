// `npm run test:mycology -- CHECKOUT`: runs the Befunge test suite Mycology through `faster befunge`.
import { copyFileSync, existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { Option, program } from 'commander';
import { execa } from 'execa';
import { CLI } from '../support/paths.js';
import { nativeEntries, type Mode, type Report } from '../support/run.js';
import type { Scratch } from '../support/scratch.js';
import { withScratch } from './shared.js';

interface Part {
  args: readonly string[];
  input?: string;
  /** What the output holds when the part has run to its end. */
  ending: string;
  status: number;
}

const FILES = ['mycology.b98', 'mycorand.bf', 'mycouser.b98', 'sanity.bf'];
const PARTS: readonly Part[] = [
  { args: ['sanity.bf'], ending: '0 1 2 3 4 5 6 7 8 9 ', status: 0 },
  { args: ['--standard', '93', 'mycology.b98'], ending: 'version of the Mycology test suite is done', status: 0 },
  { args: ['mycology.b98'], ending: 'The Befunge-98 core has been completely tested.', status: 15 },
  { args: ['mycouser.b98'], input: '1234\nx\n', ending: "got 120 'x'", status: 0 },
];

async function runPart(scratch: Scratch, part: Part, mode: Mode, verbose: boolean): Promise<boolean> {
  const reportPath = scratch.freshPath('json');
  const { stdout, stderr, exitCode } = await execa(process.execPath, [CLI, 'befunge', ...part.args], {
    cwd: scratch.dir,
    // The suite prints its whole environment.
    env: { PATH: process.env.PATH, FASTER_MODE: mode, FASTER_CACHE: scratch.cache, FASTER_REPORT: reportPath },
    extendEnv: false,
    input: part.input ?? '',
    reject: false,
    timeout: 600_000,
  });
  if (verbose) console.log(stdout);
  const lines = (word: string): string[] => stdout.split('\n').filter((line) => line.trimStart().startsWith(word));
  const faults = [...lines('BAD'), ...stderr.split('\n').filter(Boolean)];
  if (!stdout.includes(part.ending)) faults.push(`the output lacks "${part.ending}"`);
  if (exitCode !== part.status) faults.push(`the exit status is ${exitCode}, not ${part.status}`);

  const report = existsSync(reportPath) ? (JSON.parse(readFileSync(reportPath, 'utf8')) as Report) : undefined;
  const counts = ['GOOD', 'UNDEF', 'BAD'].map((word) => `${lines(word).length} ${word}`).join(', ');
  const verdict = faults.length === 0 ? 'passed' : 'FAILED';
  console.log(`${part.args.join(' ')}: ${verdict} (${counts}, ${nativeEntries(report)} native entries)`);
  for (const fault of faults) console.log(`    ${fault}`);
  return faults.length === 0;
}

await program
  .name('npm run test:mycology --')
  .description('Runs Mycology through `faster befunge`. Fails on a BAD line, or if a part does not reach its end.')
  .argument('<checkout>', 'a checkout of Deewiant/Mycology; it is only read')
  .addOption(new Option('--mode <mode>').choices(['eager', 'sync', 'auto', 'off']).default('sync'))
  .option('--verbose', "show the suite's output", false)
  .action((checkout: string, options: { mode: Mode; verbose: boolean }) => {
    const missing = FILES.find((file) => !existsSync(join(checkout, file)));
    if (missing) program.error(`${checkout} is not a checkout of Mycology: no ${missing}`);
    return withScratch(async (scratch) => {
      // The suite writes a file where it runs.
      for (const file of FILES) copyFileSync(join(checkout, file), join(scratch.dir, file));
      for (const part of PARTS) {
        if (!(await runPart(scratch, part, options.mode, options.verbose))) process.exitCode = 1;
      }
    });
  })
  .parseAsync();
