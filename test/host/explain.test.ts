// What `faster explain` does whatever the JIT decides. jit.test.ts covers the JIT's notes.
import { expect, test } from 'vitest';
import { useScratch } from '../support/index.js';
import { faster } from './support.js';

const scratch = useScratch();
const explain = (...args: string[]) => faster(scratch, ['explain', ...args], { FASTER_MODE: 'off' });

/** Each sub uses the CPU time that it is given, so the shares hold on a busy machine. */
const BURN = 'my $end = (times)[0] + $_[0]; while ((times)[0] < $end) { my $x; $x++ for 1 .. 5000 }';
scratch.write(
  'shares.pl',
  `use utf8;
sub größer { ${BURN} }
my $first = sub { ${BURN} };
my $unused = sub { ${BURN} };
sub evaluates { eval '${BURN}' }
größer(0.4); $first->(0.2); evaluates(0.2); select undef, undef, undef, 0.2;
print "@ARGV\\n"; exit 3;`,
);

test('shares of time go to the right subs and lines', async () => {
  const { stdout, stderr, exitCode } = await explain('--json', 'shares.pl', '--html', 'x');
  expect([stderr, exitCode]).toEqual(['--html x', 3]);
  const [hottest, ...others] = JSON.parse(stdout).subs.filter(({ share }) => share > 0.1);
  expect(hottest).toMatchObject({ name: 'main::größer', file: 'shares.pl', line: 2, reason: 'the JIT was off' });
  expect(hottest.share).toBeGreaterThan(0.35);
  expect(hottest.lines).toEqual([{ file: 'shares.pl', line: 2, share: hottest.share }]);
  expect(others.map(({ name, line }) => `${name}:${line}`).sort()).toEqual(['main::__ANON__:3', 'main::evaluates:5']);
});

test('the text follows the output of the program, and --sub narrows it', async () => {
  const { stdout } = await explain('--sub', 'evaluates', 'shares.pl', 'hello');
  expect(stdout).toMatch(/^hello\n\nshares\.pl hello: \d\.\d\d s of CPU time/);
  expect(stdout).toMatch(/\d%.* interpreted +main::evaluates +shares\.pl:5$/m);
  expect(stdout).not.toContain('größer');
});

test('an interrupted program is explained', async () => {
  const { stdout, exitCode } = await explain('-e', `sub spin { ${BURN} } spin(0.1); kill INT => $$; sleep 60`);
  expect([exitCode, stdout]).toEqual([130, expect.stringContaining('main::spin')]);
});

test.each([
  [['--ir', '-e', 'print 1'], /--ir needs --sub NAME/],
  [['--json', '--c', '-e', 'print 1'], /cannot be used with/],
  [['--html', 'no/such/page.html', '-e', 'print 1'], /no such file or directory.*no\/such/],
  [['--sub', 'nowhere', '-e', '1'], /no hot sub is called 'nowhere'/],
  [['-e', 'exec "true"'], /nothing to explain/],
  [['missing.pl'], /Can't open perl script/],
])('%j fails with its cause', async (args, message) => {
  const { stdout, stderr, exitCode } = await explain(...args);
  expect({ stdout, stderr }).toEqual({ stdout: '', stderr: expect.stringMatching(message) });
  expect(exitCode).toBeGreaterThan(0);
});
