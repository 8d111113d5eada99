import { readFileSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { nativeEntries, needCommand, perlFile, runJit, useScratch, type Report } from '../support/index.js';
import { STAND_IN, reportOf } from './stand-in.js';

const scratch = useScratch();

test('a callee is bound by its code, and again after it was freed', async () => {
  const source = String.raw`
    sub binds { $callee->($_[0]) }
    sub round { no Faster; undef $callee; $callee = eval $_[0]; $bound = 0; binds($_) for 1 .. 2000; print $bound ? 1 : 0 }
    round('sub { my $x = $_[0] + 1 }');
    round('sub { my $x = $_[0] + 1 }');
    round('sub { my $x = $_[0] + 2 }');
    round('+sub :lvalue { my $x = $_[0] + 1 }');
    round('sub { my $x = $_[0] + 1 }');`;
  const { observed } = await runJit(scratch, perlFile(scratch, source), { env: STAND_IN });
  expect(observed).toEqual({ stdout: '11001', stderr: '', status: 0 });
});

const CHURN = String.raw`
  package Guard { sub DESTROY { my $n; $n++ for 1 .. 2000; print "gone $n\n" } }
  our $last = bless [], 'Guard';
  sub binds_churn { $callee->($_[0]) }
  for my $round (1 .. 4) {
    $callee = eval 'sub { my $x = $_[0] . "x"; die "$x\n" if $_[0] == 1900; $x }';
    eval 'binds_churn($_) for 1 .. 2000; 1' or print $@;
    my $self; $self = eval 'sub { undef $self if $_[0] == 1400; $_[0] + 1 }';
    $self and $self->($_) for 1 .. 2000;
  }`;

const THREADS = String.raw`
  use threads;
  sub work { my $sum = 0; $sum += $_[0] for 1 .. 10; $sum }
  sub many { my $total = 0; $total += work($_) for 1 .. $_[0]; $total }
  my $shared = eval 'sub { $_[0] * 3 }';
  $shared->($_) for 1 .. 2000;
  print many(1300), "\n";
  my @threads = map { threads->create(sub { my $n; $n += $shared->($_) for 1 .. 2000; undef $shared; $n + many(4000) }) } 1 .. 3;
  undef $shared;
  print many(4000), "\n";
  print $_->join, "\n" for @threads;`;

test('threads share ops, and each links its own units', async () => {
  expect(nativeEntries(await reportOf(scratch, THREADS), 'main::work')).toBeGreaterThan(8000);
});

test.for([
  ['subs and evals that are freed while hot', CHURN],
  ['threads', THREADS],
])('%s leave no bad access and no leak', async ([, source], context) => {
  needCommand(context, 'valgrind', 'valgrind');
  const log = scratch.freshPath('log');
  const report = await reportOf(scratch, source, {
    wrapper: ['valgrind', '-q', '--leak-check=full', '--child-silent-after-fork=yes', `--log-file=${log}`],
    env: { PERL_DESTRUCT_LEVEL: '2' },
  });
  expect(nativeEntries(report)).toBeGreaterThan(0);
  const faults = readFileSync(log, 'utf8').split(/^==\d+== $/m);
  expect(faults.filter((fault) => /Invalid|uninitialised|fx_(allocate|reallocate|copy_string)/.test(fault))).toEqual(
    [],
  );
});

test('a forked child runs the units of its parent, and reports only under a name of its own', async () => {
  const source = `sub forked { $_[0] ** 2 } no Faster; forked($_) for 1 .. 2000;
    if (fork) { wait; print "status $?" } else { forked($_) for 1 .. 70 }`;
  const pattern = scratch.write('reports/%p', '');
  await runJit(scratch, perlFile(scratch, source), { env: { ...STAND_IN, FASTER_REPORT: pattern } });
  const reports = readdirSync(join(scratch.dir, 'reports'))
    .filter((name) => name !== '%p')
    .map((name) => JSON.parse(readFileSync(join(scratch.dir, 'reports', name), 'utf8')) as Report)
    .sort((one, other) => one.compiled - other.compiled);
  expect(reports.map((report) => report.compiled)).toEqual([0, 1]);
  expect(nativeEntries(reports[0])).toBe(70);

  const outliving = `sub forked { $_[0] ** 2 } no Faster; forked($_) for 1 .. 2000; pipe my $in, my $out;
    if (!fork) { close $out; <$in> }`;
  expect(nativeEntries(await reportOf(scratch, outliving))).toBeGreaterThan(0);
});

test('the engine leaves $! alone', async () => {
  const source = 'sub errno { $_[0] + 0 } $! = 5; my $seen; errno($_), $seen |= $! for 1 .. 3000; print $seen';
  expect(nativeEntries(await reportOf(scratch, source))).toBeGreaterThan(0);
});
