// `npm run test:core -- CHECKOUT`: runs perl's own tests on stock perl and with the JIT, and reports the differences.
import {
  chmodSync,
  cpSync,
  existsSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  statSync,
  symlinkSync,
  writeFileSync,
} from 'node:fs';
import { availableParallelism } from 'node:os';
import { join, resolve } from 'node:path';
import { Option, program } from 'commander';
import { execa } from 'execa';
import { nativeEntries, runJit, runStock, type Mode, type RunOptions } from '../support/run.js';
import type { Scratch } from '../support/scratch.js';
import { inParallel, wholeNumber, withScratch } from './shared.js';
import { differences, outcomeOf, type Outcome } from './tap.js';

const FOLDERS = 'base,cmd,comp,opbasic,op,mro';
/** Sockets, host and account look-ups, and signals to other processes. */
const REACHES_OUTSIDE = /\b(kill|socket(pair)?|Socket|getlogin|get(host|pw|gr|net|proto|serv)\w+)\b/;
/** An alarm also counts the wait for a unit, so these files run alone. */
const WATCHES_THE_CLOCK = /\balarm\b/;
const LINES_SHOWN = 12;
/** A file mostly waits for its next unit. With many at once, the daemon compiles their units in batches. */
const JOBS_PER_CORE = 12;

interface Options {
  filter?: string;
  folders: string;
  mode: Mode;
  optimise: string;
  jobs: number;
  timeout: number;
  baseline?: string;
}

/** Links the contents of each folder into one, the first to hold a name winning, as in a search of @INC. */
function mergeFolders(sources: readonly string[], target: string): void {
  mkdirSync(target);
  const folders = sources.filter((source) => statSync(source, { throwIfNoEntry: false })?.isDirectory());
  for (const name of new Set(folders.flatMap((folder) => readdirSync(folder)))) {
    const holders = folders.map((folder) => join(folder, name)).filter((path) => existsSync(path));
    if (holders.length === 0) continue;
    if (holders.length > 1 && statSync(holders[0]).isDirectory()) mergeFolders(holders, join(target, name));
    else symlinkSync(holders[0], join(target, name));
  }
}

/** A copy of t/, since tests write there, with the system's standard library as ../lib. Returns the copy. */
async function prepare(scratch: Scratch, checkout: string): Promise<string> {
  const top = join(scratch.dir, 'perl');
  cpSync(join(checkout, 't'), join(top, 't'), { recursive: true });
  for (const name of readdirSync(checkout).filter((name) => name !== 't' && name !== 'lib')) {
    symlinkSync(join(checkout, name), join(top, name));
  }
  const { stdout } = await execa('perl', ['-MConfig', '-le', 'print for $^X, @Config{qw(archlibexp privlibexp)}']);
  const [perl, ...libraries] = stdout.split('\n');
  mergeFolders(libraries, join(top, 'lib'));
  if (!existsSync(join(top, 't/perl'))) symlinkSync(perl, join(top, 't/perl'));

  // The watchdog forks a process that uses `kill`. Our own time limit does its job.
  const helpers = join(top, 't/test.pl');
  const original = readFileSync(helpers, 'latin1');
  const disarmed = original.replace(/^sub watchdog\b[^{]*\{/m, '$& return;');
  if (disarmed === original) throw new Error('t/test.pl has no sub watchdog: is this a checkout of perl 5.36?');
  writeFileSync(helpers, disarmed, 'latin1');
  return join(top, 't');
}

const codeOf = (t: string, file: string): string => readFileSync(join(t, file), 'latin1').replace(/^\s*#.*/gm, '');

function listFiles(t: string, folders: readonly string[], filter: RegExp): { files: string[]; leftOut: string[] } {
  const all = folders.flatMap((folder) => readdirSync(join(t, folder)).map((name) => `${folder}/${name}`));
  const chosen = all.filter((file) => file.endsWith('.t') && filter.test(file));
  const leftOut = chosen.filter((file) => REACHES_OUTSIDE.test(codeOf(t, file)));
  // Long files go first, so that none is left to run alone at the end.
  const size = (file: string): number => statSync(join(t, file)).size;
  return { files: chosen.filter((file) => !leftOut.includes(file)).sort((a, b) => size(b) - size(a)), leftOut };
}

/** For FASTER_CC: perl's own compiler, with the last word on the level of optimisation. */
async function compilerAt(scratch: Scratch, level: string): Promise<string> {
  const { stdout } = await execa('perl', ['-MConfig', '-e', 'print $Config{cc}']);
  const path = scratch.write('cc', `#!/bin/sh\nexec ${stdout} "$@" -O${level}\n`);
  chmodSync(path, 0o755);
  return path;
}

function runOptions(t: string, file: string, temporary: string, seconds: number): RunOptions {
  const taint = /^#!.*\bperl.*\s-\w*([tT])/.exec(readFileSync(join(t, file), 'latin1'))?.[1];
  return {
    cwd: t,
    switches: ['-I.', '-I../lib', ...(taint ? [`-${taint}`] : [])],
    // Some tests number their assertions in hash order.
    env: { PERL_CORE: '1', PERL_HASH_SEED: '1', PERL_PERTURB_KEYS: '0', TMPDIR: temporary },
    timeout: seconds * 1000,
  };
}

async function compareSuite(scratch: Scratch, checkout: string, options: Options): Promise<void> {
  const t = await prepare(scratch, checkout);
  const { files, leftOut } = listFiles(t, options.folders.split(','), new RegExp(options.filter ?? ''));
  if (files.length === 0) throw new Error('no test file matches the filter');
  const saved = options.baseline !== undefined && existsSync(options.baseline);
  const baseline: Record<string, Outcome> = saved ? JSON.parse(readFileSync(options.baseline!, 'utf8')) : {};
  const total = { assertions: 0, lost: 0, differing: 0, native: 0, unbuilt: 0 };
  // A test that changes user gets a cache and a daemon of that user's in TMPDIR, which end with the scratch directory.
  const temporary = join(scratch.dir, 'tmp');
  mkdirSync(temporary);
  chmodSync(temporary, 0o1777);
  chmodSync(scratch.dir, 0o711);
  const compiler = await compilerAt(scratch, options.optimise);

  const compare = async (file: string): Promise<void> => {
    const how = runOptions(t, file, temporary, options.timeout);
    const stock = (baseline[file] ??= outcomeOf(await runStock(file, how)));
    const start = performance.now();
    const run = await runJit(scratch, file, { ...how, mode: options.mode, env: { ...how.env, FASTER_CC: compiler } });
    const found = differences(stock, outcomeOf(run.observed));
    const [passed, entries] = [Object.keys(stock.passed).length, nativeEntries(run.report)];
    total.assertions += passed;
    total.lost += found.filter((line) => line.startsWith('lost')).length;
    total.differing += Number(found.length > 0);
    total.native += Number(entries > 0);
    const seconds = ((performance.now() - start) / 1000).toFixed(1);
    const verdict = found.length === 0 ? 'same' : `${found.length} DIFFERENCES`;
    console.log(`${file}: ${verdict} (${passed} assertions, ${entries} native entries, ${seconds} s)`);
    for (const { name, reason } of run.report?.failures ?? []) {
      total.unbuilt++;
      console.log(`    ${name} failed to build: ${reason.slice(0, 200)}`);
    }
    if (found.length === 0) return;
    const shown = [...found.slice(0, LINES_SHOWN), ...run.observed.stderr.split('\n').slice(0, LINES_SHOWN)];
    console.log(shown.map((line) => `    ${line.slice(0, 200)}`).join('\n'));
  };
  const timed = files.filter((file) => WATCHES_THE_CLOCK.test(codeOf(t, file)));
  const untimed = files.filter((file) => !timed.includes(file));
  await inParallel(untimed, options.jobs, compare);
  await inParallel(timed, 1, compare);

  if (options.baseline !== undefined) writeFileSync(options.baseline, JSON.stringify(baseline));
  console.log(`\nLeft out: ${leftOut.join(' ') || 'none'}`);
  console.log(`${files.length} files, ${total.native} with native code, ${total.differing} with differences`);
  console.log(
    `${total.assertions} assertions pass on stock perl, ${total.assertions - total.lost} of them with the JIT`,
  );
  console.log(`${total.unbuilt} units failed to build`);
  process.exitCode = total.differing + total.unbuilt > 0 ? 1 : 0;
}

await program
  .name('npm run test:core --')
  .description("Runs perl's own tests with the system perl, without and with the JIT, and reports the differences.")
  .argument('<checkout>', 'a checkout of Perl/perl5 at the version of the system perl; it is only read')
  .option('--folders <list>', 'of t/', FOLDERS)
  .option('--filter <regex>', 'only the files whose path, such as op/sort.t, matches')
  .addOption(new Option('--mode <mode>').choices(['eager', 'sync', 'auto', 'off']).default('eager'))
  .addOption(new Option('--optimise <level>', "of the C compiler; 2 is the product's").choices(['0', '2']).default('0'))
  .option('--jobs <n>', 'files run at once', wholeNumber, JOBS_PER_CORE * availableParallelism())
  .option('--timeout <seconds>', 'for each file', wholeNumber, 1800)
  .option('--baseline <file>', "keep stock perl's results here, and reuse them")
  .action((checkout: string, options: Options) => {
    if (!existsSync(join(checkout, 't/test.pl'))) program.error(`${checkout} is not a checkout of perl: no t/test.pl`);
    return withScratch((scratch) => compareSuite(scratch, resolve(checkout), options));
  })
  .parseAsync()
  .catch((error: Error) => program.error(error.message));
