// The tools, the bundle and the self-test, with the real compiler behind them.
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, describe, expect, test } from 'vitest';
import { RUNTIME_INCLUDE } from '../../cache/install.js';
import { describePerl } from '../../addon/native.js';
import { nativeEntries, runJit, useScratch } from '../support/index.js';
import { faster, HOT_OUTPUT, HOT_PROGRAM, lockAgainstWriting, pathWith, run, unlock } from './support.js';

const scratch = useScratch();
const hot = scratch.write('hot.pl', HOT_PROGRAM);

test('the doctor finds nothing wrong, and compiles a sub', async () => {
  const { stdout, exitCode } = await faster(scratch, ['doctor']);
  expect(stdout).toMatch(/^ok +JIT +compiled a sub/m);
  expect(exitCode).toBe(0);
});

test('this perl passes the self-test, and then runs native code', async () => {
  const { observed, report } = await runJit(scratch, hot, { env: { FASTER_SELFTEST: '1' } });
  expect(observed).toEqual({ stdout: `${HOT_OUTPUT}\n`, stderr: '', status: 0 });
  expect(nativeEntries(report)).toBeGreaterThan(0);
});

describe('explain', () => {
  scratch.write(
    'mixed.pl',
    `sub work {
  my ($step, $sum) = (shift, 0);
  for my $i (1 .. 20_000) { $sum += $i * $step }
  eval "1";
  return $sum;
}
work(3) while (times)[0] < 0.5;
work(2**62 + 0 | 1);`,
  );

  test('names the line behind a fallback and a failed guard', async () => {
    const { subs } = JSON.parse((await faster(scratch, ['explain', '--json', 'mixed.pl'])).stdout);
    const work = subs.find(({ name }) => name === 'main::work');
    expect(work).toMatchObject({ state: 'native', file: 'mixed.pl' });
    expect(work.nativeShare).toBeGreaterThan(0);
    const advice = expect.stringMatching(/once/);
    expect(work.notes).toContainEqual(
      expect.objectContaining({ line: 4, kind: 'fallback', source: 'eval "1";', advice }),
    );
    expect(work.notes).toContainEqual(expect.objectContaining({ line: 3, kind: 'guard' }));
  });

  test('prints the same IR on a cold and a warm cache, and C that compiles', async () => {
    scratch.write('cube.pl', 'sub cube { my $s = 0; $s += $_ * $_ * $_[0] for 1 .. 99; $s } cube(7) for 1 .. 9000');
    const show = async (form: string) => (await faster(scratch, ['explain', '--sub', 'cube', form, 'cube.pl'])).stdout;
    const cold = await show('--ir');
    expect(cold).toMatch(/^\/\/ "main::cube", entered at[^]*mul/i);
    for (const unit of (await show('--ir')).split(/\n+(?=\/\/ ")/)) expect(cold).toContain(unit);
    const { cc, ccflags, core } = await describePerl();
    const source = scratch.write('work.c', await show('--c'));
    expect(readFileSync(source, 'utf8')).toContain('fx_unit_');
    const check = [...cc, ...ccflags, '-w', '-I', RUNTIME_INCLUDE, '-I', core, '-fsyntax-only', source];
    expect(await run(scratch, check)).toMatchObject({ stderr: '', exitCode: 0 });
  });
});

describe('a bundle', () => {
  const target = join(scratch.dir, 'production');
  afterAll(() => unlock(target));

  test('runs native code read-only, with no package, Node or compiler', async () => {
    await runJit(scratch, hot);
    expect(await faster(scratch, ['cache', 'export', 'app.tar.gz'])).toMatchObject({ stderr: '', exitCode: 0 });
    expect(await faster(scratch, ['cache', 'import', 'app.tar.gz', target])).toMatchObject({ stderr: '', exitCode: 0 });

    const report = scratch.freshPath('json');
    writeFileSync(report, '');
    await run(scratch, ['chmod', 'a+w', report]);
    const env = { PATH: pathWith(scratch, 'perl'), FASTER_NODE: '/nonexistent', FASTER_REPORT: report };
    const settings = { ...env, FASTER_CACHE: target, PERL5LIB: join(target, 'lib') };
    const result = await run(scratch, ['perl', '-MFaster', hot], settings, lockAgainstWriting(scratch, target));
    expect(result).toMatchObject({ stdout: HOT_OUTPUT, stderr: '', exitCode: 0 });
    const written = JSON.parse(readFileSync(report, 'utf8'));
    expect(written.compiled).toBe(0);
    expect(nativeEntries(written)).toBeGreaterThan(0);

    const bare = { PATH: env.PATH, FASTER_CACHE: target };
    expect(await faster(scratch, ['run', hot], bare)).toMatchObject({ stdout: HOT_OUTPUT, stderr: '' });
    expect((await faster(scratch, ['watch', '-e1'], bare)).stderr).toMatch(/C compiler .* was not found/);
  });
});
