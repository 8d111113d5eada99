import { existsSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { decodeRequest } from '../../jit/request/decode.js';
import { nativeEntries, needModule, perlFile, runJit, runStock, RUNTIME_LIB, useScratch } from '../support/index.js';
import { STAND_IN, reportOf, requestOf, unitsOf } from './stand-in.js';

const scratch = useScratch();

/** `name`, with a body of its own, called `times` times by code that never becomes hot itself. */
const called = (name: string, times: number): string =>
  `sub ${name} { "${name}" . $_[0] } { no Faster; ${name}($_) for 1 .. ${times} }`;

test('cold code starts nothing', async () => {
  const cache = scratch.freshPath('cache');
  const report = await reportOf(scratch, called('cold', 100), { env: { FASTER_CACHE: cache } });
  expect(report).toEqual({ compiled: 0, threads: 1, keyedSorts: 0, subs: [] });
  expect(existsSync(`${cache}/v1/units`)).toBe(false);
});

test('a hot sub is compiled once, and entered early in later runs', async () => {
  const cold = await reportOf(scratch, called('hot', 3000));
  expect([cold.compiled, nativeEntries(cold, 'main::hot') < 1600]).toEqual([1, true]);
  for (const mode of ['sync', 'auto'] as const) {
    const warm = await reportOf(scratch, called('hot', 3000), { mode });
    expect([warm.compiled, nativeEntries(warm, 'main::hot') > 2400]).toEqual([0, true]);
  }
});

test('in auto mode the program goes on, and takes up the unit when it is ready', async () => {
  const source = `sub binds_later { leaf() } sub leaf { 7 } our $callee = \\&leaf;
    my $calls = 0; $calls++ > 2000 && select(undef, undef, undef, 0.001), binds_later() until $bound; print $calls > 2000 ? 'went on' : 'waited'`;
  const run = await runJit(scratch, perlFile(scratch, source), { mode: 'auto', env: STAND_IN });
  expect(run.observed).toEqual({ stdout: 'went on', stderr: '', status: 0 });
});

test('a hot loop takes the loops and the sub around it along', async () => {
  const source = `sub nest { my $sum = 0;
      for my $i (1 .. 4) {
        for my $j (1 .. 12000) { $sum += $j }
      } $sum } print nest(), nest(), nest()`;
  const places = async (): Promise<unknown[]> =>
    unitsOf(await reportOf(scratch, source), 'main::nest').map((unit) => [unit.entry, unit.line, unit.entries > 0]);
  const all = [
    ['loop', 3, true],
    ['loop', 2, true],
    ['sub', 1, true],
  ];
  expect(await places()).toEqual(all);
  expect(await places()).toEqual(all);
});

test('a short loop is left to the unit around it', async () => {
  const report = await reportOf(scratch, 'sub short { my $n; $n++ for 1 .. 3; $n } no Faster; short() for 1 .. 1000');
  expect(unitsOf(report, 'main::short').map((unit) => unit.entry)).toEqual(['sub']);
});

test('so is a longer one, if the loop around it comes round soon', async () => {
  const report = await reportOf(scratch, 'my $n; for my $i (1 .. 5) {\nfor my $j (1 .. 1000) { $n += $j } }');
  expect(unitsOf(report, 'main::(file)').map((unit) => unit.line)).toEqual([1]);
});

test('a file-scope loop keeps its key when code after it changes', async () => {
  const loop = 'my $n = 0; SCAN: while ($n < 2000) { $n++ }';
  const first = await reportOf(scratch, `${loop} print 1`);
  const second = await reportOf(scratch, `\n\n${loop} print 2, 3; sub other { 4 }`);
  expect([first.compiled, second.compiled, second.subs[0].name]).toEqual([1, 0, 'main::(file)']);
  expect(requestOf(first, 'main::(file)').codes[0].ops[1].text(1)).toBe(Buffer.from('SCAN').toString('hex'));
});

test('every kind of site, wherever its code came from', async () => {
  const required = scratch.write('required.pl', 'my $n; $n += $_ for 1 .. 2000; 1');
  const report = await reportOf(
    scratch,
    `use List::Util 'first'; my @list = map { $_ * 7 % 2003 } 1 .. 2000;
     print scalar(grep { $_ & 1 } @list), (sort { $a % 9 <=> $b % 9 or $a <=> $b } @list)[5], first { $_ < 0 } @list;
     require '${required}'; eval '#line 1 "evaluated"\nmy $n; $n++ while $n < 2000; 1' or die`,
  );
  const entered = report.subs.map((sub) => [
    sub.file.replace(/.*\/\d*/, ''),
    unitsOf({ ...report, subs: [sub] }, sub.name).map((unit) => {
      const { entry, kind, multicall } = decodeRequest(unit.payload);
      return `${kind} ${entry.name} ${multicall} ${unit.entries > 0}`;
    }),
  ]);
  expect(entered).toEqual([
    ['.pl', ['loop mapwhile false true', 'loop grepwhile false true', 'block gvsv false true']],
    ['.pl', ['sub nextstate true true']],
    ['required.pl', ['loop unstack false true']],
    ['evaluated', ['loop unstack false true']],
  ]);
});

test('code compiled before `use Faster` counts too', async () => {
  const report = scratch.freshPath('json');
  const source = `sub early { $_[0] x 2 } my $n; early($n++) while $n < 2000; use Faster;`;
  const env = { ...STAND_IN, FASTER_MODE: 'sync', FASTER_CACHE: scratch.cache, FASTER_VERBOSE: '1' };
  const { stderr } = await runStock(perlFile(scratch, source), {
    switches: [`-I${RUNTIME_LIB}`],
    env: { ...env, FASTER_REPORT: report },
  });
  expect(stderr).toMatch(/compiled main::early/);
  expect(stderr).toMatch(/compiled a loop of main::\(file\)/);
});

test('eager mode compiles subs and file-scope loops at once, with no profile', async () => {
  const report = await reportOf(scratch, 'BEGIN { $n = 0 } sub once { 5 + $n } print once() for 1', { mode: 'eager' });
  expect(report.subs.map((sub) => [sub.name, sub.entries])).toEqual([
    ['main::once', 1],
    ['main::(file)', 1],
  ]);
  expect(requestOf(report, 'main::once').blind).toBe(true);
});

test('a hot unit with no profile is replaced by one with', async () => {
  const report = await reportOf(scratch, called('guessed', 2500), { mode: 'eager' });
  const requests = unitsOf(report, 'main::guessed').map((unit) => decodeRequest(unit.payload));
  expect(requests.map((request) => request.blind)).toEqual([true, false]);
  expect(requests[1].codes[0].ops.find((op) => op.name === 'multiconcat')?.profile.ran).toBe(true);
});

describe('exits', () => {
  test('raise the level of their op, which later runs inherit', async () => {
    const first = await reportOf(scratch, called('settles', 3000));
    expect(unitsOf(first, 'main::settles').map((unit) => unit.exits)).toEqual([32, 0]);
    expect(unitsOf(first, 'main::settles')[0].notes).toMatchObject([{ kind: 'guard', reason: 'type', count: 32 }]);
    const second = await reportOf(scratch, called('settles', 3000));
    expect([second.compiled, requestOf(second, 'main::settles').entry.profile.level]).toEqual([0, 1]);
  });

  test('that never end leave the sub to the interpreter after a few versions', async () => {
    const report = await reportOf(scratch, called('exits', 100_000));
    const sub = report.subs.find((item) => item.name === 'main::exits');
    expect([report.compiled, sub?.reason]).toEqual([3, 'assumptions that do not settle']);
    expect(sub?.entries).toBeLessThan(50_000);
  });
});

test.each([
  ['refused', called('refused', 3000), /^value of another type at line 1$/],
  ['broken', called('broken', 3000), /no such pass/],
  ['off', `sub off { no Faster; 1 + $_[0] } no Faster; off($_) for 1 .. 3000`, /^no Faster$/],
  ['warm', called('warm', 500), /^not hot enough$/],
  ['huge', `eval 'sub huge { return; ' . '$x++;' x 20_000 . '}'; no Faster; huge() for 1 .. 3000`, /^too much code$/],
])('the report says why %s stays interpreted', async (name, source, reason) => {
  const sub = (await reportOf(scratch, source)).subs.find((item) => item.name === `main::${name}`);
  expect(sub).toMatchObject({ state: 'interpreted', entries: 0, reason: expect.stringMatching(reason) as string });
});

test.for([
  { under: 'taint mode', switches: ['-T'] },
  { under: 'the debugger', switches: ['-d'], env: { PERL5DB: 'sub DB::DB {}' } },
  { under: 'Devel::Cover', switches: ['-MDevel::Cover=-silent,1'], from: 'libdevel-cover-perl' },
  { under: 'Devel::NYTProf', switches: ['-d:NYTProf'], from: 'libdevel-nytprof-perl' },
])('the JIT is off under $under', async ({ under, switches, env, from }, context) => {
  if (from) needModule(context, under, from);
  const { observed, report } = await runJit(scratch, perlFile(scratch, `${called('watched', 3000)} print "done"`), {
    switches,
    cwd: scratch.dir,
    env: { ...STAND_IN, ...env, FASTER_VERBOSE: '1' },
  });
  expect([observed.stdout, nativeEntries(report)]).toEqual(['done', 0]);
  expect(observed.stderr).toBe(`faster: off under ${under}\n`);
});
