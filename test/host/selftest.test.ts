// FASTER_SELFTEST=1 treats this perl as an untested one. jit.test.ts has the self-test pass.
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { RUNTIME_LIB, useScratch } from '../support/index.js';
import { run, type Env } from './support.js';

const scratch = useScratch();
const program = scratch.write(
  'program.pl',
  `BEGIN { require Faster; Faster::Runtime::load(); *Faster::Jit::enable = sub { $on = 1 } }
  use Faster; use Faster;
  print $on ? 'on' : 'off', ' ', wait, ' ', join ',', sort keys %INC;`,
);

/** With no Node nothing is compiled, which keeps these quick. */
const start = (cache: string, env: Env) =>
  run(scratch, ['perl', `-I${RUNTIME_LIB}`, program], {
    FASTER_CACHE: join(scratch.dir, cache),
    FASTER_NODE: '/nonexistent',
    FASTER_SELFTEST: '1',
    ...env,
  });

const [ON, OFF] = ['on', 'off'].map((state) => `${state} -1 Faster.pm,Faster/Runtime.pm`);

test('a perl on which results differ stays off, says so once a run, and is not tested again', async () => {
  // Stands for internals that have changed: results depend on whether the JIT is loaded.
  scratch.write('odd/Digest/MD5.pm', 'sub Digest::MD5::md5_hex { $INC{"Faster.pm"} ? "wrong" : "right" } 1');
  const first = await start('differs', { PERL5LIB: join(scratch.dir, 'odd') });
  expect(first).toMatchObject({ stdout: OFF, exitCode: 0 });
  expect(first.stderr).toMatch(/^faster: off: perl 5\.\S+ needs the JIT's self-test, which failed: .*'integers'$/);
  expect(await start('differs', {})).toMatchObject({ stdout: OFF, stderr: first.stderr });

  expect(await start('differs', { FASTER_MODE: 'off' })).toMatchObject({ stderr: '' });
  expect(await start('differs', { FASTER_SELFTEST: '0' })).toMatchObject({ stdout: ON, stderr: '' });
});

test('a run in which nothing was compiled is no pass', async () => {
  const { stdout, stderr } = await start('idle', {});
  expect([stdout, stderr]).toEqual([OFF, expect.stringMatching(/did not finish: nothing was compiled/)]);
});
