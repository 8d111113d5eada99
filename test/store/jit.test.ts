// The store's promises as a user meets them: a real program, the real compiler, and stock perl as the oracle.
import { truncateSync } from 'node:fs';
import { expect, test } from 'vitest';
import { expectNative, nativeEntries, perlFile, runJit, runStock, type JitRun } from '../support/index.js';
import { Site, until, type Env } from './site.js';

const PROGRAM = String.raw`
  my $children = 0;
  $SIG{CHLD} = sub { $children++ };
  sub digits { my ($n) = @_; my $sum = 0; while ($n > 0) { $sum += $n % 10; $n = int($n / 10) } return $sum }
  ($!, $?, $@, $_) = (33, 768, 'error', 'topic');
  my $total = 0;
  for my $n (1 .. 100_000) { $total += digits($n) }
  print join(' ', $total, $! + 0, $?, $@, $_, $children), "\n";
  print wait, "\n";
  $? = 0;`;

const realSite = (): Site => new Site({ FASTER_NODE: process.execPath });

async function run(site: Site, env: Env = {}): Promise<JitRun> {
  const program = perlFile(site.scratch, PROGRAM);
  const stock = await runStock(program);
  const jit = await runJit(site.scratch, program, { env: { ...site.env, ...env } });
  expect({ ...jit.observed, stderr: '' }, jit.observed.stderr).toEqual(stock);
  return jit;
}

test('a warm run needs no daemon, and a truncated object is built again', async () => {
  const site = realSite();
  expectNative(await run(site));
  await site.stopDaemon();
  const warm = await run(site, { FASTER_NODE: 'absent' });
  expectNative(warm);
  expect(warm.report?.compiled).toBe(0);

  for (const object of site.objects) truncateSync(object, 1000);
  const healed = await run(site);
  expectNative(healed);
  expect(healed.observed.stderr).toContain('truncated or altered');
});

test('a program whose daemon is killed mid-compile still goes native', async () => {
  const site = realSite();
  const running = run(site, { FASTER_CC: site.heldCompiler() });
  await until(() => site.read('held'));
  process.kill(site.daemon, 'SIGKILL');
  site.touch('go');
  const jit = await running;
  expectNative(jit);
  expect(jit.observed.stderr).toContain('the daemon ended');
});

test('a program with no working compiler, daemon or cache runs interpreted and says why', async () => {
  const site = realSite();
  site.touch('file');
  const faults: [Env, string][] = [
    [{ FASTER_NODE: 'absent' }, 'Node.js, which runs the daemon, was not found'],
    [{ FASTER_CC: 'absent' }, "the C compiler 'absent' was not found"],
    [{ FASTER_CC: 'false' }, 'the C compiler false failed'],
    [{ FASTER_CC: site.compiler('exec sleep 100'), FASTER_CC_TIMEOUT: '1' }, 'timed out'],
    [{ FASTER_CACHE: site.path('file/cache'), TMPDIR: site.path('file') }, 'no cache directory'],
  ];
  for (const [env, cause] of faults) {
    const jit = await run(site, env);
    expect(jit.observed.stderr).toContain(cause);
    expect(nativeEntries(jit.report)).toBe(0);
  }
});

test('in auto mode a program does not wait for a compiler that never ends', async () => {
  const site = realSite();
  const jit = await run(site, { FASTER_MODE: 'auto', FASTER_CC: site.heldCompiler(), FASTER_CC_TIMEOUT: '1000' });
  expect(nativeEntries(jit.report)).toBe(0);
  await until(() => site.read('held'));
});

test('a sub that is hot in several workers, with other values in each, is compiled once', async () => {
  const site = realSite();
  const program = perlFile(
    site.scratch,
    String.raw`$| = 1;
    sub twice { return 2 * $_[0] }
    for my $value (3, -3, 2**40) {
      next if fork;
      eval 'twice($value);' x 3000;
      print "done\n";
      exit;
    }
    1 while wait > 0;`,
  );
  const running = runJit(site.scratch, program, { env: { ...site.env, FASTER_CC: site.heldCompiler() } });
  await until(async () => (await site.json('status')).clients.length === 3);
  site.touch('go');
  expect((await running).observed.stdout).toBe('done\n'.repeat(3));
  const { builds } = await site.json('status');
  expect(builds).toEqual({ compiled: 1, shared: 2, failed: 0 });
});
