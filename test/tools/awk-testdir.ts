// `npm run test:awk -- CHECKOUT`: runs the p.* and t.* programs of onetrueawk/awk through `faster awk`.
// A program counts if original-awk and gawk agree on its output and status, and passes if ours are the same.
import { cpSync, existsSync, readdirSync, readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { Option, program } from 'commander';
import { execa } from 'execa';
import { hasCommand } from '../support/packages.js';
import { CLI } from '../support/paths.js';
import { cleanEnv, nativeEntries, type Mode, type Report } from '../support/run.js';
import type { Scratch } from '../support/scratch.js';
import { withScratch } from './shared.js';

const TARGET_PERCENT = 98;
const TIMEOUT_MS = 300_000;

async function observe(argv: readonly string[], name: string, cwd: string, env: NodeJS.ProcessEnv): Promise<string> {
  const inputs = name.startsWith('p.') ? ['test.countries', 'test.countries'] : ['test.data'];
  const result = await execa(argv[0], [...argv.slice(1), '-f', name, ...inputs], {
    cwd,
    env,
    extendEnv: false,
    stdin: 'ignore',
    stderr: 'ignore',
    encoding: 'latin1',
    stripFinalNewline: false,
    reject: false,
    timeout: TIMEOUT_MS,
  });
  return `${result.stdout}\nstatus ${result.signal ?? result.exitCode}`;
}

async function compare(scratch: Scratch, testdir: string, mode: Mode, filter: string): Promise<boolean> {
  // The programs write files where they run, so they run in a copy.
  const copy = join(scratch.dir, 'testdir');
  cpSync(testdir, copy, { recursive: true });
  const report = scratch.freshPath('json');
  const env = { ...cleanEnv(), FASTER_MODE: mode, FASTER_CACHE: scratch.cache, FASTER_REPORT: report };
  const names = readdirSync(copy).filter((name) => /^[pt]\./.test(name) && name.includes(filter));
  const disputed: string[] = [];
  let [failed, native] = [0, 0];
  for (const name of names.sort()) {
    const run = (...argv: string[]): Promise<string> => observe(argv, name, copy, env);
    const expected = await run('original-awk');
    if ((await run('gawk')) !== expected) {
      disputed.push(name);
      continue;
    }
    rmSync(report, { force: true });
    if ((await run(process.execPath, CLI, 'awk')) !== expected) {
      failed++;
      console.log(`${name}: FAILED`);
    }
    if (existsSync(report) && nativeEntries(JSON.parse(readFileSync(report, 'utf8')) as Report) > 0) native++;
  }
  const counted = names.length - disputed.length;
  const percent = (100 * (counted - failed)) / counted;
  console.log(`original-awk and gawk disagree on ${disputed.length} of ${names.length}: ${disputed.join(' ')}`);
  console.log(`passed ${counted - failed} of ${counted} (${percent.toFixed(1)}%; the target is ${TARGET_PERCENT}%)`);
  console.log(`${native} ran native code`);
  return percent >= TARGET_PERCENT;
}

await program
  .name('npm run test:awk --')
  .description(`Runs the one true awk's test programs. Fails if under ${TARGET_PERCENT}% give the agreed output.`)
  .argument('<checkout>', 'a checkout of onetrueawk/awk; it is only read')
  .addOption(new Option('--mode <mode>').choices(['eager', 'sync', 'auto', 'off']).default('sync'))
  .option('--filter <text>', 'only the programs whose name contains this', '')
  .action((checkout: string, options: { mode: Mode; filter: string }) => {
    const testdir = join(checkout, 'testdir');
    if (!existsSync(join(testdir, 'test.countries'))) program.error(`${checkout} is not a checkout of onetrueawk/awk`);
    for (const oracle of ['original-awk', 'gawk']) {
      if (!hasCommand(oracle)) program.error(`${oracle} was not found: install the Debian package of that name`);
    }
    return withScratch(async (scratch) => {
      if (!(await compare(scratch, testdir, options.mode, options.filter))) process.exitCode = 1;
    });
  })
  .parseAsync();
