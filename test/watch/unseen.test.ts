// A program can tell that it is watched only by its new behaviour.
import { readFileSync } from 'node:fs';
import { expect, test, vi } from 'vitest';
import { useScratch } from '../support/scratch.js';
import { M, moduleM, PATIENCE, Session, startAnswering } from './session.js';

const scratch = useScratch();
const FILES = moduleM('sub f { 10 }');
const PRINT_DESCRIPTORS = String.raw`opendir my $fds, '/proc/self/fd'; print join(' ', sort readdir $fds), "\n";`;

const untilAsleep = (pid: string): Promise<void> =>
  vi.waitFor(() => expect(readFileSync(`/proc/${pid}/stat`, 'latin1')).toContain(') S '), PATIENCE);

test('variables, hooks, children and descriptors are left alone', async () => {
  const main = String.raw`use M; $| = 1;
    my @seen;
    $SIG{$_} = sub { push @seen, "@_" } for qw(__DIE__ __WARN__ CHLD PIPE);
    print "ready\n";
    ($_, $@, $?, $!) = ('topic', 'error', 256, 33);
    'abc' =~ /(b)/;
    1 until M::f() == 20;
    my $state = join ' ', $_, $@, $?, $! + 0, $1, scalar @seen;
    $state .= ' ' . eval '__FILE__';
    print "$state ", wait, "\n";
    ${PRINT_DESCRIPTORS}`;
  const program = new Session(scratch, { ...FILES, 'main.pl': main }, { env: { FASTER_MODE: 'off' } });
  await program.output(/ready/);
  await program.edit(M, '10', '10 +/');
  await program.edit(M, '10 +/', '$undeclared');
  await program.edit(M, '$undeclared', '20');
  expect(await program.output()).toBe('topic error 256 33 b 0 (eval 1) -1');
  const stock = new Session(scratch, { 'main.pl': PRINT_DESCRIPTORS }, { argv: ['perl', 'main.pl'] });
  expect(await program.output()).toBe(await stock.output());
});

test.for([
  ['sleep 2', '2'],
  ['scalar select undef, undef, undef, 2', '0'],
])('`%s` takes an edit and is not cut short', async ([wait, result]) => {
  const program = await startAnswering(scratch, FILES);
  const timed = `require Time::HiRes; my $t = Time::HiRes::time(); print "in\\n"; my $r = ${wait}; $r - $r % 2, Time::HiRes::time() - $t >= 2`;
  expect(await program.ask(timed)).toBe('in');
  await program.edit(M, '10', '20');
  expect(await program.output()).toBe(`${result},1`);
});

test('a blocking sysread takes an edit and goes on waiting', async () => {
  const program = await startAnswering(scratch, FILES);
  expect(await program.ask('print "in\\n"; my $n = sysread STDIN, my $got, 99; $n, M::f()')).toBe('in');
  expect(await program.edit(M, '10', '20')).toBe('lib/M.pm: swapped M::f');
  expect(await program.ask('abc')).toBe('4,20');
});

test('a program that is blocked in XS code takes the edit before its next statement', async () => {
  const main =
    'use M; use POSIX (); $| = 1; print "$$\\n"; while (POSIX::read(0, my $got, 9) > 0) { my $n = M::f(); print "$n\\n" }';
  const program = new Session(scratch, { ...FILES, 'main.pl': main });
  await untilAsleep(await program.output());
  program.write(M, program.edited(M, '10', '20'));
  await program.message(/^faster: lib\/M.pm: the program is blocked/);
  expect(await program.ask('')).toBe('20');
  expect(await program.report()).toBe('lib/M.pm: swapped M::f');
});

test("the program's own signal still ends a wait", async () => {
  const program = await startAnswering(scratch, FILES);
  const pid = await program.ask('$SIG{USR1} = sub { $::got++ }; print "$$\\n"; sleep 1000; $::got');
  await untilAsleep(pid);
  await program.edit(M, '10', '20');
  process.kill(Number(pid), 'SIGUSR1');
  expect(await program.output()).toBe('1');
});

test('a file lexical that no sub uses is still destroyed when the file has run', async () => {
  const files = moduleM('sub Guard::DESTROY { $::destroyed++ }\nmy $guard = bless [], "Guard";\nsub f { 10 }');
  const program = await startAnswering(scratch, files);
  expect(await program.ask('$::destroyed')).toBe('1');
  expect(await program.edit(M, '10', '$guard')).toMatch(/restart needed: the sub now uses \$guard, which no longer/);
  expect(await program.ask('M::f()')).toBe('10');
});

test.for([
  [
    'a child that closed all its descriptors',
    'if (!fork) { POSIX::close($_) for 2 .. 255; POSIX::setsid(); run(); exit } wait',
  ],
  ['an ithread', 'require threads; threads->create(\\&run)->join'],
])('%s takes edits', async ([, start]) => {
  const main = String.raw`use M; use POSIX (); $| = 1;
    sub run { print "ready\n"; for (1 .. 6000) { last if M::f() == 20; select undef, undef, undef, 0.01 } print M::f(), "\n" }
    ${start}`;
  const program = new Session(scratch, { ...FILES, 'main.pl': main });
  await program.output(/ready/);
  program.write(M, program.edited(M, '10', '20'));
  expect(await program.output()).toBe('20');
  expect(await program.ended).toBe(0);
});

test('the subs of one save switch together between two turns of a busy loop', async () => {
  const pair = (value: number): string => `package M;\nsub one { ${value} }\nsub two { ${value} }\n1;\n`;
  const main = String.raw`use M; $| = 1; print "ready\n"; my ($mixed, $last) = (0, 0);
    while ($last < 10) { $last = M::one(); my $x = "a" x 50; $mixed++ if M::two() != $last }
    print "mixed $mixed\n";`;
  const program = new Session(scratch, { [M]: pair(0), 'main.pl': main });
  await program.output(/ready/);
  for (let value = 1; value < 10; value++) await program.save(M, pair(value));
  program.write(M, pair(10));
  expect(await program.output()).toBe('mixed 0');
});
