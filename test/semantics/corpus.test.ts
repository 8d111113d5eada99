// Every program in this folder behaves with the JIT as it does on stock perl, with native code entered.
import { readdirSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { failingGuards } from '../random/check.js';
import {
  expectNative,
  expectSameAsStock,
  needCommand,
  runJit,
  runStock,
  sample,
  useScratch,
} from '../support/index.js';

const cwd = import.meta.dirname;
const programs = readdirSync(cwd).filter((name) => name.endsWith('.pl'));
const scratch = useScratch();

/** For valgrind, and for the first run under another perl, which builds the runtime for it. */
const SLOW = { timeout: 600_000 };

describe.concurrent.for(['sync', 'eager'] as const)('%s', (mode) => {
  test.for(programs)('%s', async (program) => {
    const { observed } = await expectSameAsStock(scratch, program, { mode, cwd });
    // A program that died at once, in the same way on both sides, would prove nothing.
    expect(observed).toMatchObject({ status: 0, stderr: '' });
  });
});

// perl's own assertions, and ours.
describe.for([
  ['sync', 4],
  ['eager', 11],
] as const)('debugperl, %s', ([mode, nth]) => {
  test.for(sample(programs, nth))('%s', SLOW, async (program, context) => {
    needCommand(context, 'debugperl', 'perl-debug');
    await expectSameAsStock(scratch, program, { mode, cwd, perl: 'debugperl', ...SLOW, env: { FASTER_DEBUG: '2' } });
  });
});

describe.concurrent('every 61st guard fails', () => {
  test.for(sample(programs, 5))('%s', async (program) => {
    await expectSameAsStock(scratch, program, { cwd, env: failingGuards(61) });
  });
});

describe('valgrind', () => {
  test.for(sample(programs, 17))('%s', SLOW, async (program, context) => {
    needCommand(context, 'valgrind', 'valgrind');
    const wrapper = ['valgrind', '--quiet', '--error-exitcode=99', '--vgdb=no'];
    // valgrind does not know the newest vector instructions.
    const env = process.arch === 'x64' ? { FASTER_CPU: 'x86-64-v2' } : {};
    const run = await runJit(scratch, program, { cwd, env, wrapper, timeout: 500_000 });
    expect(run.observed).toMatchObject({ status: 0, stderr: '' });
    expectNative(run);
    // valgrind's long doubles are short ones, which changes how perl itself reads some numbers.
    if (run.observed.stdout !== (await runStock(program, { cwd })).stdout) {
      expect(run.observed).toEqual(await runStock(program, { cwd, wrapper, timeout: 500_000 }));
    }
  });
});
