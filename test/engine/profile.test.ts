import { beforeAll, expect, test } from 'vitest';
import { KINDS, SEEN, steadyCount, type OpProfile } from '../../jit/request/profile.js';
import { LIST, SCALAR } from '../../jit/request/tree.js';
import { useScratch, type Report } from '../support/index.js';
import { opsNamed, reportOf, requestOf } from './stand-in.js';

const scratch = useScratch();

// The count of FETCH and of overloaded calls is printed, so a profile that triggered either would differ from stock.
const PROGRAM = String.raw`
use v5.36; no warnings; use List::Util qw(max first); use Hash::Util 'lock_keys';
my $calls = 0;
package Tied { sub TIESCALAR { bless [] } sub TIEHASH { bless [] } sub FETCH { ++$calls } }
package Loud { use overload '""' => sub { ++$calls }, '@{}' => sub { $calls++; [1] }, fallback => 1 }
tie my $tied, 'Tied'; tie my %tied, 'Tied';
my $loud = bless {}, 'Loud';
my %locked = (a => 1); lock_keys %locked;

sub values_ { my ($n, $text) = (-3e9, "12"); ($_[0] + 0.5, $n * $text, "é\x{100}" lt $loud, $tied - ~0) }
sub paths { my ($i, $fresh, @a) = (-1, undef, 1, 2); ($a[$i], $fresh->{a}{b}, $tied{a}, $loud->[0], eval { $locked{$i} }) }
sub branch ($x, $y = 2) { $x < 0 ? $x / 3 : $x % $y }
sub grow { $_[0]{text} = "<$_[0]{text}>"; $_[0]{copy} = "<$_[0]{text}>" }
sub leaf { $_[0] + 1 }
sub middle { leaf($_[0]) . '' }
package One { sub size { 1 } } package Two { sub size { 2 } }
my @many = map { eval "sub { \$_[0] + $_ }" } 1 .. 17;
*large = eval 'sub { my $x = 0; ' . '$x += $_[0];' x 200 . '}';
sub calls { middle(1), ($_[0] % 2 ? 'One' : 'Two')->size, max(1, 2, 3), $many[$_[0] % 17]->(), large(1), &first(\&leaf, 1) }
sub down { $_[0] && down($_[0] - 1) }

for my $i (1 .. 1700) { my @all = (values_($i), paths(), calls($i)); my $one = branch($i); grow({ text => '' }) }
down(50) for 1 .. 40;
print "$calls\n";
`;

let report: Report;
beforeAll(async () => {
  report = await reportOf(scratch, PROGRAM);
});

const profiles = (sub: string, op: string): OpProfile[] =>
  opsNamed(requestOf(report, `main::${sub}`), op).map((found) => found.profile);

test('operands and results', () => {
  const [add] = profiles('values_', 'add');
  expect([add.operands[0] & KINDS, add.operands[1] & KINDS, add.result]).toEqual([
    SEEN.int,
    SEEN.fraction,
    SEEN.fraction,
  ]);
  const [multiply] = profiles('values_', 'multiply');
  expect(multiply.operands[0] & ~KINDS).toBe(SEEN.negative | SEEN.wide);
  expect(multiply.operands[1]).toBe(SEEN.string | SEEN.long | SEEN.intText);
  const [less] = profiles('values_', 'slt');
  expect(less.operands[0] & ~SEEN.locked & ~SEEN.shared).toBe(SEEN.string | SEEN.long | SEEN.utf8 | SEEN.wordText);
  expect(less.operands[1]).toBe(SEEN.ref | SEEN.overloaded | SEEN.shared);
  expect(less.result & KINDS).toBe(SEEN.bool);
  const [subtract] = profiles('values_', 'subtract');
  expect(subtract.operands.slice(0, 2).map((hint) => hint & KINDS)).toEqual([SEEN.odd, SEEN.uint]);
});

test('the way to an element', () => {
  const found = profiles('paths', 'multideref');
  expect(found.map((profile) => profile.path)).toEqual([
    SEEN.negative,
    SEEN.vivified | SEEN.missing,
    SEEN.oddContainer,
    SEEN.oddContainer | SEEN.overloaded,
    SEEN.oddContainer,
  ]);
  expect(found[0].operands[0]).toBe(SEEN.int | SEEN.negative);
  expect(steadyCount(profiles('paths', 'aassign')[0])).toBe(4);
});

test('a string that is rebuilt from itself', () => {
  expect(profiles('grow', 'multiconcat').map((profile) => profile.path & SEEN.rebuilt)).toEqual([SEEN.rebuilt, 0]);
});

test('code that did not run, a missing argument, and the context', () => {
  expect([profiles('branch', 'divide')[0].ran, profiles('branch', 'modulo')[0].ran]).toEqual([false, true]);
  expect(profiles('branch', 'argdefelem')[0].path).toBe(SEEN.missing);
  expect(requestOf(report, 'main::branch').context).toBe(SCALAR);
  expect(requestOf(report, 'main::paths').context).toBe(LIST);
});

test('a call lists its targets only if all can be compiled in', () => {
  const request = requestOf(report, 'main::calls');
  const calls = opsNamed(request, 'entersub').filter((op) => op.profile.ran);
  expect(calls.map((op) => op.targets.length)).toEqual([1, 2, 1, 0, 0, 0]);
  expect(calls[2].targets).toEqual(['List::Util::max']);
  expect(steadyCount(calls[2].profile)).toBe(3);
  const inner = request.codes[1].ops.find((op) => op.name === 'entersub');
  expect(inner?.targets).toEqual([request.codes[4]]);
  expect(inner?.profile.result).toBe(SEEN.int);
  expect(request.codes[4].ops.find((op) => op.name === 'add')?.profile.result).toBe(SEEN.int);
});

test('a sub that calls itself names its own code', () => {
  const request = requestOf(report, 'main::down');
  expect(request.codes).toHaveLength(1);
  expect(opsNamed(request, 'entersub')[0].targets).toEqual([request.codes[0]]);
});
