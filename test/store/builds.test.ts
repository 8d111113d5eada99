import { existsSync, readdirSync, readFileSync, rmSync, statSync, truncateSync } from 'node:fs';
import { availableParallelism, getPriority } from 'node:os';
import { dirname, join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { expect, onTestFinished, test } from 'vitest';
import { listUnits } from '../../cache/units.js';
import { CCompiler, UNIT_HEADER } from '../../daemon/cc.js';
import { buildUnits } from '../../daemon/submit.js';
import { describeToolchain } from '../../daemon/toolchain.js';
import { needCommand } from '../support/index.js';
import { FIXTURES, keyOf, Site, until } from './site.js';

const STAND_IN = { compiler: pathToFileURL(join(FIXTURES, 'compiler.js')).href, header: 'perlapi.h' };

test('a unit is built once, and a warm run finds it with no daemon, Node or index', async () => {
  const site = new Site();
  expect(await site.lines('print for find(1), build(1, "one"), find(1)')).toEqual(['miss', 'compiled', 'one']);
  await site.stopDaemon();
  expect(await site.lines('print for find(1), find(2)', { FASTER_NODE: '/nonexistent' })).toEqual(['one', 'miss']);
  expect(existsSync(site.home.info)).toBe(false);
  expect(await site.lines('print build(1, "one")')).toEqual(['shared']);
  expect(site.objects).toHaveLength(1);
});

test('a newer object supersedes the older, which stays usable where it is loaded', async () => {
  const site = new Site();
  const lines = await site.lines(`
    build(1, "old"); my $old = Faster::Store::find(key(1));
    build(1, "new"); print for find(1), unpack 'p', pack 'J', $old;
    print for build(1, "old"), find(1)`);
  expect(lines).toEqual(['new', 'old', 'shared', 'old']);
});

test('of two requests for a key, the later wins though the earlier ends last', async () => {
  const site = new Site();
  site.env.FASTER_CC = site.heldCompiler();
  site.touch('go');
  await site.lines('build(1, "later")');
  for (const name of ['go', 'held']) rmSync(site.path(name));
  const earlier = site.lines('print for build(1, "earlier"), find(1)');
  await until(() => site.read('held'));
  expect(await site.lines('print build(1, "later")')).toEqual(['shared']);
  site.touch('go');
  expect(await earlier).toEqual(['compiled', 'later']);
});

test('requests that differ but come to the same C run the C compiler once', async () => {
  const site = new Site();
  const lines = await site.lines('print for sort map { await($_) } map { request(1, "same#profile $_") } 1 .. 4');
  expect(lines).toEqual(['compiled', 'shared', 'shared', 'shared']);
  expect(await site.lines('print for build(1, "same#later"), find(1)')).toEqual(['shared', 'same']);
  expect(site.log.match(/ compiled /g)).toHaveLength(1);
});

test('units that queue up go into few objects, and one with bad C costs only itself', async () => {
  const site = new Site({ FASTER_MODE: 'auto' });
  site.env.FASTER_CC = site.heldCompiler();
  const many = site.lines('print for map { settle($_) } map { request($_, "unit $_") } 1 .. 40; print find(40)');
  await until(async () => {
    const { queue } = await site.json('status');
    return queue.waiting + queue.compiling === 40;
  });
  site.touch('go');
  expect(await many).toEqual([...Array(40).fill('compiled'), 'unit 40']);
  expect(site.objects.length).toBeLessThan(12);

  const mixed = await site.lines('print for map { settle($_) } map { request($_, $_ == 53 ? "!bad C" : $_) } 51 .. 54');
  expect(mixed).toEqual(['compiled', 'compiled', expect.stringMatching(/^failed: the C compiler .*error/), 'compiled']);
});

test('a program that waits is served while the background is held up, even for a unit that is queued there', async (context) => {
  if (availableParallelism() < 2) context.skip('needs two cores');
  const site = new Site();
  const held = { FASTER_MODE: 'auto', FASTER_CC: site.heldCompiler() };
  // More than there can be slots for, and too much C to share an object.
  await site.lines('request($_, "x" x 70_000) for 1 .. 5', held);
  await until(() => site.read('held'));
  await site.lines('request(9, "nine")', { FASTER_MODE: 'auto' });
  expect(await site.lines('print for await(request(9, "nine")), find(9)')).toEqual([
    expect.stringMatching(/^(shared|compiled)$/),
    'nine',
  ]);
});

test('a request in auto mode does not wait, is built at low priority, and outlives its program', async () => {
  const site = new Site({ FASTER_MODE: 'auto' });
  site.env.FASTER_CC = site.heldCompiler();
  expect(await site.lines('print Faster::Store::poll(request(1, "orphan"), 0)')).toEqual(['pending']);
  await until(() => site.read('held').endsWith('\n'));
  await until(() => getPriority(Number(site.read('held'))) >= 10);
  const threads = readdirSync(`/proc/${site.daemon}/task`).map((thread) => getPriority(Number(thread)));
  expect(Math.max(...threads)).toBeGreaterThanOrEqual(10);
  expect(getPriority(site.daemon)).toBe(getPriority());
  site.touch('go');
  await until(async () => (await site.lines('print find(1)'))[0] === 'orphan');
});

/** The scheduling policy of a thread, and the number of cores that it may use. */
function placeOf(thread: number | string): { policy: string; cores: number } {
  const read = (name: string): string => readFileSync(`/proc/${thread}/${name}`, 'latin1');
  const mask = BigInt(`0x${/^Cpus_allowed:\s*(\S+)/m.exec(read('status'))?.[1].replaceAll(',', '')}`);
  const policy = ['normal', 'fifo', 'round robin', 'batch'][Number(read('stat').split(') ')[1].split(' ')[38])];
  return { policy, cores: mask.toString(2).replaceAll('0', '').length };
}

test('a daemon that no program waits for gives way, until one does', async (context) => {
  const own = placeOf('self');
  if (own.policy !== 'normal') context.skip('needs the normal scheduling policy');
  const site = new Site();
  expect(await site.lines('print settle(request(1, "one"))', { FASTER_MODE: 'auto' })).toEqual(['compiled']);
  expect(placeOf(site.daemon)).toEqual({ policy: 'batch', cores: Math.max(1, own.cores - 1) });
  const threads = readdirSync(`/proc/${site.daemon}/task`);
  await site.lines('build(1, "one")');
  expect(threads.map(placeOf)).toEqual(threads.map(() => own));
});

test('with FASTER_CC, later compiles use a precompiled header in the cache', async () => {
  const site = new Site();
  site.env.FASTER_CC = site.script('cc', `exec cc -H "$@" 2>>'${site.path('headers')}'`);
  let unit = 0;
  await until(async () => {
    expect(await site.lines(`print build(${++unit}, "x")`)).toEqual(['compiled']);
    return /^! .*\/v1\/run\/.*perlapi\.h\.gch$/m.test(site.read('headers'));
  });
});

test("perl's own compiler finds the package's precompiled header at the first compile for a cache", async () => {
  const site = new Site();
  const toolchain = await describeToolchain(site.env);
  const compiler = (): CCompiler => new CCompiler(toolchain, site.path('work'), UNIT_HEADER);
  await compiler().precompileHeader(true);
  const tracing = site.script(
    toolchain.cc[0],
    `PATH='${process.env.PATH}' exec ${toolchain.cc[0]} -H "$@" 2>'${site.path('headers')}'`,
  );
  toolchain.env.push(`PATH=${dirname(tracing)}`);
  await compiler().compile({ c: compiler().source([]), urgent: true });
  expect(site.read('headers')).toMatch(/^! .*runtime\/build\/headers\/.*unit\.h\.gch$/m);
});

test('a damaged precompiled header costs no unit, and is replaced', async () => {
  const site = new Site();
  const toolchain = await describeToolchain(site.env);
  toolchain.flags.push('-DFOR_THIS_TEST');
  const compiler = (): CCompiler => new CCompiler(toolchain, site.path('work'), UNIT_HEADER);
  const log = site.path('arguments');
  site.script(toolchain.cc[0], `echo "$2" >>'${log}'; PATH='${process.env.PATH}' exec ${toolchain.cc[0]} "$@"`);
  toolchain.env.push(`PATH=${site.dir}`);
  await compiler().precompileHeader(true);
  await compiler().compile({ c: compiler().source([]), urgent: true });
  const header = join(site.read('arguments').split('\n')[1], 'unit.h.gch');
  onTestFinished(() => rmSync(dirname(header), { recursive: true }));
  const { size } = statSync(header);
  truncateSync(header, 1000);
  await compiler().compile({ c: compiler().source([]), urgent: true });
  await until(() => statSync(header).size > size / 2);
});

test('a fault in the compiler costs one unit, and the daemon lives', async () => {
  const site = new Site();
  const payloads = ['!deep', '!invalid', '!bug', '!exit', 'fine'];
  const lines = await site.lines(`my $n; print build(++$n, $_) for qw(${payloads.join(' ')}); print find(1)`);
  expect(lines).toEqual([
    'compiled',
    'failed: the compiler refused it: not an op tree',
    'failed: a bug in the compiler: TypeError: no such pass',
    expect.stringMatching(/^failed: the compiler crashed/),
    'compiled',
    '300000',
  ]);
  expect(site.log.match(/started as/g)).toHaveLength(1);
});

test('a compiler that loops is stopped', async () => {
  const site = new Site();
  const units = [{ key: keyOf(1), name: 'main::spin', payload: '!spin' }];
  const results = await buildUnits(units, { ...STAND_IN, env: site.env, translateSeconds: 0.5 });
  expect(results).toEqual([{ state: 'failed', reason: 'the compiler took more than 0.5 seconds' }]);
});

test('names, payloads and paths stay text', async () => {
  const site = new Site({ FASTER_DEBUG: '1', FASTER_VERBOSE: '10' }, `a b'"$(touch x)\`;*/\né -o`);
  const { stdout, stderr } = await site.perl(String.raw`
    my $text = qq{"'*/\n\\\$(touch x); \xff\e[31m};
    print build(1, $text, "$text\0 more"); print find(1) eq $text ? 'intact' : 'changed';
    print build(2, "a\0b"); print find(2)`);
  expect(stdout.split('\n'), stderr).toEqual(['compiled', 'intact', 'compiled', 'a']);
  expect((await site.run('find', [site.dir, '-name', 'x'])).stdout).toBe('');
  expect(site.log).not.toContain('\x1b');
  const { family } = await describeToolchain(site.env);
  expect(listUnits(site.layout, family).find((unit) => unit.key === keyOf(2))?.payload).toBe('a\0b');
});

test('FASTER_DEBUG keeps the C, and the object names it', async () => {
  const site = new Site({ FASTER_DEBUG: '1' });
  await site.lines('build(1, "kept")');
  const [source] = readdirSync(site.layout.sources).map((name) => join(site.layout.sources, name));
  expect(readFileSync(source, 'utf8')).toContain(`fx_unit_${keyOf(1)}`);
  expect(readFileSync(site.objects[0], 'latin1')).toContain(source);
  expect(await site.lines('print find(1)', { FASTER_DEBUG: undefined })).toEqual(['miss']);
});

test('units built ahead for a baseline CPU are found with no compiler', async (context) => {
  if (process.arch !== 'x64') context.skip('the baseline named here is for x86-64');
  const site = new Site();
  const cc = site.compiler(`echo "$@" >>'${site.path('arguments')}'`);
  const units = [1, 2].map((n) => ({ key: keyOf(n), name: `main::s${n}`, payload: `ahead ${n}` }));
  const results = await buildUnits(units, { ...STAND_IN, env: { ...site.env, FASTER_CC: cc, FASTER_CPU: 'x86-64' } });
  expect(results.map((result) => result.state)).toEqual(['compiled', 'compiled']);
  expect(site.read('arguments')).toContain('-march=x86-64 ');
  expect(site.read('arguments')).not.toContain('native');
  expect(await site.lines('print find($_) for 1, 2', { FASTER_CC: 'absent' })).toEqual(['ahead 1', 'ahead 2']);
  expect(existsSync(site.home.log)).toBe(false);
  await expect(describeToolchain({ ...site.env, FASTER_CPU: 'z80' })).rejects.toThrow("'z80' is not a baseline CPU");
});

test('a miss is one system call on a path', async (context) => {
  needCommand(context, 'strace', 'strace');
  const site = new Site();
  const calls = async (misses: number): Promise<number> => {
    await site.run('strace', [
      '-e',
      'trace=%file',
      '-o',
      'trace',
      'perl',
      ...site.program(`find($_) for 0 .. ${misses}`),
    ]);
    return site
      .read('trace')
      .split('\n')
      .filter((line) => !line.includes('/lookups')).length;
  };
  await calls(0);
  expect((await calls(200)) - (await calls(0))).toBe(200);
});
