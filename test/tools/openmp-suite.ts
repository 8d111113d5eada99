// `npm run test:openmp -- CHECKOUT`: runs the tests of the CPAN distribution OpenMP::Simple against our modules.
import { existsSync, mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import { join, resolve } from 'node:path';
import { program } from 'commander';
import { execa } from 'execa';
import { hasModule } from '../support/packages.js';
import { RUNTIME_LIB } from '../support/paths.js';
import { cleanEnv } from '../support/run.js';
import type { Scratch } from '../support/scratch.js';
import { inParallel, wholeNumber, withScratch } from './shared.js';

/** These expect `static` to select the dynamic schedule, and every other kind the static one. */
const ASSERTS_A_BUG = /^03-.*SCHEDULE\.t$/;

function reasonToSkip(checkout: string, file: string): string | undefined {
  if (ASSERTS_A_BUG.test(file)) return 'asserts the mistaken reading of OMP_SCHEDULE';
  const used = [...readFileSync(join(checkout, 't', file), 'utf8').matchAll(/^use ([A-Z][\w:]*)/gm)];
  const missing = used.map((match) => match[1]).find((name) => !name.startsWith('OpenMP::') && !hasModule(name));
  return missing && `needs the module ${missing}`;
}

/** The tests read this flag in a BEGIN block, before it is set, and so always replace cmp_deeply by a no-op. */
function withComparisons(source: string): string {
  return source.replace('my $has_test_deep = 1;', 'my $has_test_deep; BEGIN { $has_test_deep = 1 }');
}

async function runSuite(scratch: Scratch, checkout: string, jobs: number): Promise<void> {
  const env = { ...cleanEnv(), PERL5LIB: RUNTIME_LIB };
  for (const file of ['OpenMP/Simple.pm', 'OpenMP/Environment.pm']) {
    const probe = ['-MFaster::StandIn', '-e', 'print Faster::StandIn::installed(shift)', file];
    const { stdout } = await execa('perl', probe, { env, extendEnv: false });
    if (stdout !== '') throw new Error(`${stdout} is installed, and would be tested in place of ours`);
  }

  const files = readdirSync(join(checkout, 't')).filter((file) => file.endsWith('.t'));
  const total = { passed: 0, failed: 0, skipped: 0, assertions: 0 };
  await inParallel(files.sort(), jobs, async (file) => {
    const reason = reasonToSkip(checkout, file);
    if (reason) {
      total.skipped++;
      return console.log(`${file}: skipped, ${reason}`);
    }
    const cwd = scratch.freshPath('build');
    mkdirSync(cwd);
    writeFileSync(join(cwd, file), withComparisons(readFileSync(join(checkout, 't', file), 'latin1')), 'latin1');
    const { all, failed } = await execa('prove', ['--norc', file], {
      cwd,
      env: { ...env, PERL_INLINE_DIRECTORY: cwd },
      extendEnv: false,
      all: true,
      reject: false,
      timeout: 600_000,
    });
    const assertions = Number(/\bTests=(\d+)/.exec(all)?.[1] ?? 0);
    total[failed ? 'failed' : 'passed']++;
    if (!failed) total.assertions += assertions;
    console.log(failed ? `${file}: FAILED\n${all}` : `${file}: passed (${assertions} assertions)`);
  });
  console.log(`\n${total.passed} files passed (${total.assertions} assertions)`);
  console.log(`${total.failed} failed, ${total.skipped} skipped`);
  process.exitCode = total.failed > 0 || total.passed === 0 ? 1 : 0;
}

await program
  .name('npm run test:openmp --')
  .description("Runs OpenMP::Simple's own tests against our OpenMP::Simple and OpenMP::Environment.")
  .argument('<checkout>', 'a checkout of Perl-OpenMP/p5-OpenMP-Simple; it is only read')
  .option('--jobs <n>', 'files run at once', wholeNumber, availableParallelism())
  .action((checkout: string, { jobs }: { jobs: number }) => {
    if (!existsSync(join(checkout, 't')) || !existsSync(join(checkout, 'lib/OpenMP/Simple.pm'))) {
      program.error(`${checkout} is not a checkout of OpenMP::Simple: no t/ or lib/OpenMP/Simple.pm`);
    }
    if (!hasModule('Inline::C')) program.error('Inline::C is missing (Debian: libinline-c-perl)');
    if (!hasModule('Test::Deep')) program.error('Test::Deep is missing (Debian: libtest-deep-perl)');
    return withScratch((scratch) => runSuite(scratch, resolve(checkout), jobs));
  })
  .parseAsync()
  .catch((error: Error) => program.error(error.message));
