// What each kind of edit does to a running program.
import { describe, expect, test } from 'vitest';
import { needModule } from '../support/packages.js';
import { useScratch } from '../support/scratch.js';
import { ANSWER_LOOP, M, moduleM, startAnswering, type Session } from './session.js';

const scratch = useScratch();
const withM = (body: string): Promise<Session> => startAnswering(scratch, moduleM(body));

describe('named subs', () => {
  test('imported names, code references and methods get the new body, and file lexicals keep their values', async () => {
    const program = await startAnswering(scratch, {
      ...moduleM(`use Exporter 'import'; our @EXPORT = 'count';\nmy $calls = 0;\nsub count { 'old ' . ++$calls }`),
      'main.pl': `use M; @Child::ISA = 'M'; my $stored = \\&M::count;${ANSWER_LOOP}`,
    });
    const all = 'count(), $stored->(), Child->count, $stored == \\&count';
    expect(await program.ask(all)).toBe('old 1,old 2,old 3,1');
    expect(await program.edit(M, 'old', 'new')).toBe('lib/M.pm: swapped M::count');
    expect(await program.ask(all)).toBe('new 4,new 5,new 6,1');
    expect(await program.finish()).toBe(0);
    expect(program.stderr.all).toEqual([expect.stringMatching(/^faster: lib\/M.pm: swapped M::count \(\d+ ms\)$/)]);
  });

  test('a syntax error leaves every sub of the save as it was', async () => {
    const program = await withM('sub one { 1 }\nsub two { 2 }');
    const failed = await program.edit(M, '1 }\nsub two { 2', '10 }\nsub two { 2 + , 3');
    expect(failed).toMatch(/^lib\/M.pm: the old code keeps running: .*lib\/M.pm line 3/);
    expect(await program.ask('M::one(), M::two()')).toBe('1,2');
    expect(await program.edit(M, '2 + , 3', '$nowhere')).toMatch(/Global symbol "\$nowhere" .* line 3/);
    expect(await program.edit(M, '$nowhere }', '20')).toMatch(/syntax error at line 3: \{ is not closed/);
    expect(await program.edit(M, '20', '20 }')).toBe('lib/M.pm: swapped M::one, M::two');
    expect(await program.ask('M::one(), M::two()')).toBe('10,20');
  });

  test('subs are added, removed and put back', async () => {
    const program = await withM('sub Base::name { "base" }\nour @ISA = "Base";\nsub call { M->name }');
    expect(await program.ask('M::call()')).toBe('base');
    expect(await program.edit(M, 'sub call', 'sub name { "own" }\nsub call')).toBe('lib/M.pm: added M::name');
    expect(await program.ask('M::call()')).toBe('own');
    expect(await program.edit(M, 'sub name { "own" }\n', '')).toBe('lib/M.pm: removed M::name');
    expect(await program.ask('M::call(), defined &M::name')).toBe('base,');
    expect(await program.edit(M, 'sub call', 'sub name { "back" }\nsub call')).toBe('lib/M.pm: added M::name');
    expect(await program.ask('M::call()')).toBe('back');
  });

  test('a changed signature is enforced', async () => {
    const program = await withM('sub add ($x) { $x }');
    await program.edit(M, '($x) { $x }', '($x, $y, $z = 100) { $x + $y + $z }');
    expect(await program.ask('M::add(1, 2)')).toBe('103');
    expect(await program.ask('M::add(1)')).toMatch(/^Too few arguments for subroutine 'M::add' \(got 1; expected at/);
  });

  test('a sub starts to use other file lexicals, and a new one', async () => {
    const program = await withM(
      'my @log;\nmy %unused = (key => 7);\nsub note { push @log, @_ }\n{ my $own = 5; sub show { 0 } }\nmy $own = 6;',
    );
    await program.ask('M::note(1, 2)');
    await program.edit(M, '{ 0 }', '{ "@log $unused{key} $own" }');
    expect(await program.ask('M::note(3); M::show()')).toBe('1 2 3 7 5');
    const report = await program.edit(M, 'sub note { push', 'my $notes = 40;\nsub note { return ++$notes; push');
    expect(report).toBe('lib/M.pm: swapped M::note');
    expect(await program.ask('M::note(), M::note()')).toBe('41,42');
    await program.edit(M, '++$notes', '$notes += 10');
    expect(await program.ask('M::note()')).toBe('52');
  });

  test('state variables, recursion and __SUB__ carry on', async () => {
    const program = await withM(
      'sub tick { state $n = 10; ++$n }\nsub fact ($n) { $n ? $n * fact($n - 1) : 1 }\nsub self { 0 }',
    );
    await program.ask('M::tick()');
    await program.edit(M, '++$n', '$n += 100');
    await program.edit(M, ': 1 }\nsub self { 0', ': 2 }\nsub self { __SUB__');
    expect(await program.ask('M::tick(), M::fact(4), M::self() == \\&M::self')).toBe('111,48,1');
  });

  test('subs of the main script and of several packages', async () => {
    const program = await startAnswering(scratch, {
      'main.pl': `my $base = 10; my $spare = 3;
sub top { $base }
package A { sub name { __PACKAGE__ . 1 } }
package B; sub name { __PACKAGE__ . 1 }
package main;${ANSWER_LOOP}`,
    });
    await program.ask('$base = 20; $spare++');
    const text = String(program.edited('main.pl', '{ $base }', '{ $base + $spare }')).replaceAll('. 1', '. 2');
    expect(await program.save('main.pl', text)).toBe('main.pl: swapped main::top, A::name, B::name');
    expect(await program.ask('top(), A::name(), B::name()')).toBe('24,A2,B2');
  });

  test('a running frame finishes on the old code', async () => {
    const program = await withM(
      'sub wait_for { my $tag = "old"; say "in"; <STDIN>; "$tag " . inner() }\nsub inner { 1 }',
    );
    expect(await program.ask('M::wait_for()')).toBe('in');
    for (let save = 1; save < 12; save++) {
      const text = `sub wait_for { my ($x, $y) = (1, ${save}); "new $y" }\nsub inner { ${save} }`;
      await program.save(M, moduleM(text)[M]);
    }
    expect(await program.ask('go on')).toBe('old 11');
    expect(await program.ask('M::wait_for()')).toBe('new 11');
  });

  test('the pragmas around a sub apply to its new body', async () => {
    const program = await withM('{ use integer; no warnings; sub half { 0 } }\nsub plain { 0 }');
    await program.edit(M, '0 } }\nsub plain { 0', '7 / 2 + undef } }\nsub plain { 7 / 2 + $_[0]');
    expect(await program.ask('M::half(), M::plain(undef)')).toBe('3,3.5');
    expect(await program.message(/uninitialized/)).toMatch(/at lib\/M.pm line 3\b/);
    expect(program.stderr.all.filter((line) => /uninitialized/.test(line))).toHaveLength(1);
  });

  test('a new use line imports, and a new pragma applies', async () => {
    const program = await withM('sub total { 0 }\nsub half { 7 / 2 }');
    const report = await program.edit(M, 'sub total { 0 }', 'use List::Util qw(sum);\nsub total { sum 1, 2, 3 }');
    expect(report).toBe('lib/M.pm: swapped M::total');
    expect(await program.edit(M, 'sub half', 'use integer;\nsub half')).toBe('lib/M.pm: swapped M::half');
    expect(await program.ask('M::total(), M::half()')).toBe('6,3');
    expect(await program.edit(M, 'use integer', 'use No::Such')).toMatch(
      /old code keeps running: Can't locate No\/Such/,
    );
  });

  test('lines that only moved give the new numbers, and swap nothing', async () => {
    const program = await withM('sub fail {\n  die "no" }\nsub later {\n  sub { die "inner" } }');
    await program.ask('$::inner = M::later()');
    expect(await program.edit(M, 'sub fail {', '# one\n# two\nsub fail { # why\n')).toBe('lib/M.pm: no sub changed');
    expect(await program.ask('M::fail()')).toMatch(/^no at lib\/M.pm line 6\b/);
    expect(await program.ask('$::inner->()')).toMatch(/^inner at lib\/M.pm line 8\b/);
  });

  test('a module that is loaded late is watched too', async () => {
    const program = await startAnswering(scratch, { ...moduleM(''), 'lib/Late.pm': 'package Late; sub f { 1 } 1;' });
    expect(await program.ask('require Late; Late::f()')).toBe('1');
    expect(await program.edit('lib/Late.pm', '{ 1 }', '{ 2 }')).toBe('lib/Late.pm: swapped Late::f');
    expect(await program.ask('Late::f()')).toBe('2');
  });

  test('a typed sub keeps its checks', async () => {
    const program = await startAnswering(scratch, {
      [M]: `package M; use Perl::Types;\n# <<< TYPE_CHECKING: ON >>>
my integer $step = 2;
sub twice { { my integer $RETURN_TYPE }; (my integer $n) = @ARG; return $n * $step; }\n1;\n`,
    });
    const refusal = await program.ask('M::twice("x")');
    expect(refusal).toMatch(/integer/);
    expect(await program.edit(M, '* $step', '* $step + 1')).toBe('lib/M.pm: swapped M::twice');
    expect(await program.ask('M::twice(4)')).toBe('9');
    expect((await program.ask('M::twice("x")')).replace(/eval \d+/g, '')).toBe(refusal.replace(/eval \d+/g, ''));
  });

  test('Moo methods and their modifiers', async (context) => {
    needModule(context, 'Moo', 'libmoo-perl');
    needModule(context, 'namespace::clean', 'libnamespace-clean-perl');
    const program = await startAnswering(scratch, {
      [M]: `package M;
use Moo;
use List::Util 'max';
use namespace::clean;
has size => (is => 'rw', default => sub { 1 });
sub area { $_[0]->size * 2 }
around area => sub { my $inner = shift; '[' . $inner->(@_) . ']' };
1;
`,
    });
    expect(await program.ask('$::shape = M->new(size => 5); $::shape->area')).toBe('[10]');
    expect(await program.edit(M, '$_[0]->size * 2', 'max 1, $_[0]->size * 3')).toBe('lib/M.pm: swapped M::area');
    expect(await program.ask('$::shape->area, M->can("max")')).toBe('[15],undef');
    expect(await program.edit(M, "'['", "'<'")).toMatch(/swapped M::__ANON__$/);
    await program.edit(M, 'sub { 1 }', 'sub { 2 }');
    expect(await program.ask('$::shape->area, M->new->area')).toBe('<15],<6]');
  });
});

describe('anonymous subs', () => {
  test('handlers in a table', async () => {
    const program = await withM(
      `my $hits = 0;\nour %routes = (\n  '/a' => sub { 'a' . ++$hits },\n  '/b' => sub { 'b' . @_ },\n);`,
    );
    const both = 'map { $M::routes{$_}->() } qw(/a /b)';
    expect(await program.ask(both)).toBe('a1,b0');
    expect(await program.edit(M, "'a' .", "'A' .")).toBe('lib/M.pm: swapped M::__ANON__');
    await program.edit(M, "'b' . @_", "'B' . $hits");
    expect(await program.ask(both)).toBe('A2,B2');
  });

  test('closures keep their own variables, and new ones get the new body', async () => {
    const program = await withM('sub counter ($n) { sub { ++$n } }');
    await program.ask('@::counters = map { M::counter($_) } 10, 20');
    await program.edit(M, '++$n', '$n += 5');
    expect(await program.ask('map { $_->() } @::counters, M::counter(0)')).toBe('15,25,5');
    await program.edit(M, '+= 5', '*= 2');
    expect(await program.ask('map { $_->() } @::counters')).toBe('30,50');
  });

  test('closures that the main loop keeps making', async () => {
    const program = await startAnswering(scratch, {
      'main.pl':
        '$| = 1; while (my $line = <STDIN>) { my $f = sub { "old $line" }; print $line eq "1 + 1\\n" ? "2\\n" : $f->() }',
    });
    await program.edit('main.pl', 'old', 'new');
    expect(await program.ask('x')).toBe('new x');
  });
});

describe('edits that need a restart', () => {
  test.for([
    ['$M::size = 1', '$M::size = 2', 'a top-level statement changed at lib/M.pm line 4'],
    ['$M::size = 1;', '$M::size = 1;\nprint "hello";', 'a top-level statement was added at lib/M.pm line 5'],
    ['LIMIT => 3', 'LIMIT => 4', 'an inlined constant changed at lib/M.pm line 2'],
    ['my $seen = 0', 'my $seen = 1', 'a top-level statement changed at lib/M.pm line 5'],
  ])('%s becomes %s', async ([from, to, reason]) => {
    const program = await withM(
      'use constant LIMIT => 3;\nsub WIDTH :prototype() { 8 }\n$M::size = 1;\nmy $seen = 0;\nsub all { LIMIT, WIDTH, $M::size, $seen }',
    );
    expect(await program.edit(M, from, to)).toBe(`lib/M.pm: restart needed: ${reason}`);
    expect(await program.ask('M::all()')).toBe('3,8,1,0');
    expect(await program.edit(M, '$seen }', '$seen, 5 }')).toBe(`lib/M.pm: swapped M::all; restart needed: ${reason}`);
    expect(await program.ask('M::all()')).toBe('3,8,1,0,5');
    expect(await program.edit(M, to, from)).toBe('lib/M.pm: no sub changed');
  });

  test('a constant sub', async () => {
    const program = await withM('sub WIDTH :prototype() { 8 }\nsub all { WIDTH }');
    const report = await program.edit(M, '{ 8 }', '{ 9 }');
    expect(report).toBe('lib/M.pm: restart needed: an inlined constant changed at lib/M.pm line 2');
    expect(await program.ask('M::all(), &M::WIDTH')).toBe('8,8');
    expect(await program.edit(M, '{ 9 }', '{ 8 }')).toBe('lib/M.pm: no sub changed');
  });

  test('a closure that needs a variable which it never captured', async () => {
    const program = await withM('sub make ($x, $y) { sub { $x } }');
    await program.ask('$::made = M::make(1, 2)');
    expect(await program.edit(M, '{ $x }', '{ $x + $y }')).toMatch(/restart needed: the sub now uses \$y, .* line 2$/);
    expect(await program.ask('$::made->(), M::make(1, 2)->()')).toBe('1,3');
  });
});
