// `npm run test:rperl -- CHECKOUT...`: runs the test programs of RPerl, PhysicsPerl and MathPerl on our RPerl.
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import { join, resolve } from 'node:path';
import { Option, program } from 'commander';
import { hasModule } from '../support/packages.js';
import { RUNTIME_LIB } from '../support/paths.js';
import { nativeEntries, runJit, runStock, type Mode } from '../support/run.js';
import type { Scratch } from '../support/scratch.js';
import { expectationsOf, shortfall, type Expectations } from './rperl-expectations.js';
import { inParallel, wholeNumber, withScratch } from './shared.js';

interface Options {
  mode: Mode[];
  filter: string;
  jobs: number;
}

/** The share of each project's programs that must pass, in percent. */
const REQUIRED: Record<string, number> = { RPerl: 95, PhysicsPerl: 100, MathPerl: 100 };
const TIMEOUT = 300_000;

function projectOf(checkout: string): string {
  const project = Object.keys(REQUIRED).find((name) => existsSync(join(checkout, 'lib', name, 'Test')));
  if (!project) throw new Error(`${checkout} is not a checkout of RPerl, PhysicsPerl or MathPerl: no lib/*/Test`);
  return project;
}

async function refuseOtherCopy(switches: string[]): Promise<void> {
  const probe = 'require RPerl; print $INC{"RPerl.pm"} if !$INC{"Faster/RPerl.pm"}';
  const { stdout, stderr } = await runStock('-e', { switches: [`-I${RUNTIME_LIB}`, ...switches], args: [probe] });
  if (stdout || stderr) throw new Error(`another RPerl is installed, and would be tested: ${stdout}${stderr}`);
}

/** The other files under t/ test RPerl's own parser and C++ generator. */
function testFiles(checkout: string, filter: string): { name: string; file: string; expected: Expectations }[] {
  const file = 't/03_geometric_algebra_products.t';
  if (!existsSync(join(checkout, file)) || !file.includes(filter)) return [];
  if (hasModule('Test::Exception') && hasModule('Test::Number::Delta')) {
    return [{ name: file, file, expected: { lines: [/^ok /], errors: [], status: 'success' } }];
  }
  console.log(`${file} skipped: needs the Debian packages libtest-exception-perl and libtest-number-delta-perl`);
  return [];
}

async function runProject(scratch: Scratch, checkout: string, switches: string[], mode: Mode, options: Options) {
  const project = projectOf(checkout);
  const folder = join('lib', project, 'Test');
  const programs = readdirSync(join(checkout, folder), { recursive: true, encoding: 'utf8' })
    .filter((name) => name.endsWith('.pl') && name.includes(options.filter))
    .sort()
    .flatMap((name) => {
      const expected = expectationsOf(name, readFileSync(join(checkout, folder, name), 'latin1'));
      return expected ? [{ name, file: join(folder, name), expected }] : [];
    })
    .concat(testFiles(checkout, options.filter));
  let [passed, native] = [0, 0];
  await inParallel(programs, options.jobs, async ({ name, file, expected }) => {
    // Some expected messages name files by their path below lib/.
    const run = await runJit(scratch, file, {
      mode,
      switches,
      cwd: checkout,
      timeout: TIMEOUT,
    });
    const fault = shortfall(expected, run.observed);
    if (fault) console.log(`${name} (${mode}) ${fault}`);
    else passed++;
    if (nativeEntries(run.report) > 0) native++;
  });
  if (programs.length === 0) return undefined;
  const share = (100 * passed) / programs.length;
  const figures = `${passed} of ${programs.length} passed (${share.toFixed(1)}%), ${native} ran native code`;
  return { summary: `${project}, ${mode}: ${figures}`, enough: share >= REQUIRED[project] };
}

await program
  .name('npm run test:rperl --')
  .description('Runs the programs under lib/*/Test that state their output or error, and checks that they give it.')
  .argument('<checkout...>', 'checkouts of wbraswell/rperl, physicsperl and mathperl; they are only read')
  .addOption(new Option('--mode <mode...>').choices(['off', 'auto', 'sync', 'eager']).default(['off', 'eager']))
  .option('--filter <text>', 'only the programs whose path contains this', '')
  .option('--jobs <n>', 'programs run at once', wholeNumber, availableParallelism())
  .action(async (paths: string[], options: Options) => {
    const checkouts = paths.map((path) => resolve(path));
    checkouts.forEach(projectOf);
    const switches = checkouts.map((checkout) => `-I${join(checkout, 'lib')}`);
    await refuseOtherCopy(switches);
    await withScratch(async (scratch) => {
      const results = [];
      for (const mode of options.mode) {
        for (const checkout of checkouts) results.push(await runProject(scratch, checkout, switches, mode, options));
      }
      const ran = results.filter((result) => result !== undefined);
      console.log(`\n${ran.map(({ summary }) => summary).join('\n') || 'No program was selected.'}`);
      process.exitCode = ran.length > 0 && ran.every(({ enough }) => enough) ? 0 : 1;
    });
  })
  .parseAsync()
  .catch((error: Error) => program.error(error.message));
