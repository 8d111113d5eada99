// Native code frees what it makes, on the straight path, after a failed guard and when it dies.
import { expect, test } from 'vitest';
import { expectSameAsStock, needModule, perlFile, useScratch } from '../support/index.js';

const scratch = useScratch();

const BODIES = {
  numbers: 'my @row = map { $_ * $n } 1 .. 4; my $sum = 0; $sum += $_ / $n for @row; return ($sum, $n + 1)',
  strings: 'my $s = "a$n" . "b" x 3; $s .= substr($s, 1, 2); return join "-", split(/b/, $s), 1 / $n',
  structures: 'my $h = { list => [$n, [$n]], n => $n }; $h->{made}{$n} = 1 / $n; delete $h->{n}; return $h',
  objects: 'my $p = Pair->new($n, [$n]); return Pair->new($p->left + 1, 1 / $n)->left',
  closures: 'my $total = $n; my $add = sub { $total += $_[0] }; $add->(1 / $n); return $add',
  lists: 'my ($p, @rest) = swapped($n, "x$n"); push @rest, 1 / $n; return sort { $a cmp $b } grep { $_ } @rest',
  scopes: 'local $main::G = [$n]; my $r = eval { [ 1 / $n ] }; for my $k (1, 2) { my @t = ($r); next if $k } $r',
};

const PROGRAM = `
use strict;
use Test::LeakTrace;
package Pair { sub new { my ($class, $l, $r) = @_; bless { l => $l, r => $r }, $class } sub left { $_[0]{l} } }
sub swapped { return ($_[1], $_[0]) }
${Object.entries(BODIES)
  .map(([name, body]) => `sub ${name} { my ($n) = @_; ${body} }`)
  .join('\n')}
sub leaky { my $cycle = [ $_[0] ]; push @$cycle, $cycle; return }

for my $name (qw(${Object.keys(BODIES).join(' ')} leaky)) {
    my $code = main->can($name);
    my $tame = sub { my @results = $code->($_) for 1 .. 4000 };
    my $wild = sub { for (1 .. 200) { my @results = eval { $code->($_) } for 0, 1.5, '7', undef, ~0 } };
    # A leak would cost a value a call, at least 200. Linking a recompiled unit keeps a few.
    $tame->();
    print "$name ", join(' ', map { &leaked_count($_) < 100 ? 'sound' : 'leaks' } $tame, $wild, $wild), "\\n";
}
`;

test('compiled subs leak nothing', async (context) => {
  needModule(context, 'Test::LeakTrace', 'libtest-leaktrace-perl');
  const names = Object.keys(BODIES);
  const { observed } = await expectSameAsStock(scratch, perlFile(scratch, PROGRAM), {
    native: names.map((name) => `main::${name}`),
  });
  expect(observed.stdout).toBe(
    `${names.map((name) => `${name} sound sound sound\n`).join('')}leaky leaks leaks leaks\n`,
  );
});
