import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import {
  expectNative,
  expectSameAsStock,
  needModule,
  perlFile,
  ROOT,
  RUNTIME_LIB,
  runStock,
  useScratch,
  type Report,
} from '../support/index.js';
import { compileAndRun } from './support.js';

const scratch = useScratch();
const LOOP = 'Faster::Befunge::Loop::run';

const remainders = (of: (n: number) => number) =>
  Array.from({ length: 5000 }, (_, i) => of(i + 1)).reduce((a, b) => a + b);

test.each([
  ['collatz', 1000, '59542 \n'],
  ['sieve', 100_000, '9592 \n'],
  ['pointers', 5000, `${remainders((n) => n % 7)} ${remainders((n) => (n * n) % 11)} \n`],
  ['bottles', 2000, Array.from({ length: 2000 }, (_, i) => `${2000 - i} bottles on the wall\n`).join('')],
])('the workload %s runs natively', async (name, size, stdout) => {
  const source = readFileSync(join(ROOT, 'bench/workloads/befunge', `${name}.b98`), 'latin1');
  const run = await compileAndRun(scratch, source, { input: `${size}\n` });
  expect(run.observed).toEqual({ stdout, stderr: '', status: 0 });
  expectNative(run, [LOOP]);
});

test('random programs give one result in single steps, in the inner loop and with the JIT', async () => {
  const cell = fc.constantFrom(...'0123456789af+-*/%!`:\\$n><^v_|[]wr#jx"\';gps.,ztk{}u@@        ');
  const row = fc.string({ unit: cell, minLength: 3, maxLength: 12, size: 'max' });
  const grid = fc.array(row, { minLength: 1, maxLength: 6, size: 'max' }).map((rows) => rows.join('\n'));
  const grids = fc.sample(grid, { seed: 98, numRuns: 800, unbiased: true });
  const program = join(ROOT, 'test/befunge/random.pl');
  const stockSwitches = [`-I${RUNTIME_LIB}`];
  const stepped = await runStock(program, { input: grids.join('\0'), args: ['step'], switches: stockSwitches });
  const results = stepped.stdout.split('\n');
  const ending = grids.filter((_, index) => results[index]);
  expect(ending.length).toBeGreaterThan(100);

  // The first rounds only make the loop hot.
  const rounds = 6;
  const input = Array(rounds).fill(ending.join('\0')).join('\0');
  const run = await expectSameAsStock(scratch, program, { input, stockSwitches, native: [LOOP] });
  expect(run.observed).toEqual({
    stdout: `${results.filter(Boolean).join('\n')}\n`.repeat(rounds),
    stderr: '',
    status: 0,
  });
});

test('Inline::Befunge turns the JIT on by itself', async (context) => {
  needModule(context, 'Inline', 'libinline-perl');
  const report = scratch.freshPath('json');
  const source = ';:count_down;>:!#v_1-v\n             ^       <\n                 q';
  const observed = await runStock(perlFile(scratch, `use Inline Befunge => '${source}'; print count_down(50_000);`), {
    switches: [`-I${RUNTIME_LIB}`],
    env: {
      PERL_INLINE_DIRECTORY: scratch.dir,
      FASTER_CACHE: scratch.cache,
      FASTER_MODE: 'sync',
      FASTER_REPORT: report,
    },
  });
  expect(observed).toEqual({ stdout: '0', stderr: '', status: 0 });
  expectNative({ observed, report: JSON.parse(readFileSync(report, 'utf8')) as Report }, [LOOP]);
});
