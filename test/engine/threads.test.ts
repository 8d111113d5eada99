import { expect, test } from 'vitest';
import { perlFile, runJit, useScratch, type JitRun } from '../support/index.js';
import { STAND_IN } from './stand-in.js';

const scratch = useScratch();

/** Each `show` prints the size of a team of threads, and how many of them had signals blocked. */
async function run(source: string, threads: string): Promise<JitRun> {
  const program = perlFile(scratch, `$| = 1; sub parallel { print "$team/$deaf " } *show = \\&parallel; ${source}`);
  const result = await runJit(scratch, program, { mode: 'eager', env: { ...STAND_IN, OMP_NUM_THREADS: threads } });
  expect([result.observed.stderr, result.observed.status]).toEqual(['', 0]);
  return result;
}

test('teams follow OMP_NUM_THREADS as it changes, and only the caller takes signals', async () => {
  const { observed, report } = await run(
    'show(); { local $ENV{OMP_NUM_THREADS} = "4,2"; show() } $ENV{OMP_NUM_THREADS} = 1; show()',
    '3',
  );
  expect([observed.stdout, report?.threads]).toEqual(['3/2 4/3 1/0 ', 4]);
});

test('a child forked after a team has run is serial unless told otherwise, and never hangs', async () => {
  const { observed } = await run(
    'show(); if (fork) { wait; show() } else { show(); delete $ENV{OMP_NUM_THREADS}; show() }',
    '2',
  );
  expect(observed.stdout).toBe('2/1 2/1 1/0 2/1 ');
});

test('each Perl thread has its own setting', async () => {
  const { observed } = await run(
    'use threads; threads->create(sub { $ENV{OMP_NUM_THREADS} = 3; show() })->join; show()',
    '2',
  );
  expect(observed.stdout).toBe('3/2 2/1 ');
});

test('one thread needs no libgomp', async () => {
  const { observed } = await run(
    'show(); open my $maps, "<", "/proc/self/maps" or die; print grep /gomp/, <$maps>',
    '1',
  );
  expect(observed.stdout).toBe('1/0 ');
});
