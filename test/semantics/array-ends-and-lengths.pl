# push, pop, shift, unshift and $# on arrays that are empty, holey, read-only, special or their own operand.
use strict;
use warnings;
$SIG{__WARN__} = sub { print "warn: $_[0]" };
sub cycle { my ($v, $n) = @_; push @$v, $n, shift @$v; unshift @$v, pop @$v; return pop(@$v) // 'undef' }
sub drain { my ($v) = @_; my $t = 0; while (@$v) { $t += shift(@$v) // 100 } return $t }
sub twice { my ($v) = @_; return push @$v, @$v }
sub at    { my ($v, $i) = @_; return $v->[$i] // 'undef' }
sub put   { my ($v, $i) = @_; $v->[$i] = 1; return $#$v }
sub trim  { my ($v, $n) = @_; $#$v = $n; $#$v++; return scalar @$v }
sub fresh { my @v; my %h; my $s; push @v, 1; $h{k}++; $s .= 'x'; return $_[0] ? \@v : "@v $h{k} $s" }
cycle([ 1, 2 ], 3), drain([ 1, 2 ]), twice([1]), at([ 1, 2 ], $_ % 2), put([ 1, 2 ], $_ % 3), trim([ 1, 2 ], 0), fresh(0) for 1 .. 4000;
my (@holes, @locked);
($holes[3], @locked) = (1, 1, 2);
Internals::SvREADONLY(@locked, 1);
print cycle([], 1), ' ', drain(\@holes), ' ', twice([ 1 .. 40 ]), ' ', trim([], -5), ' ', trim([1], 2.7), "\n";
print eval { $_->(\@locked, 2) . "\n" } // $@ for \&cycle, \&twice, \&put;
print at([ 1, 2 ], $_), ' ' for -2, -3, 2, 1.9, -0.9, '1', 1 << 32, ~0, 1e30, 9**9**9, undef;
print eval { put([ 1, 2 ], $_) . "\n" } // $@ for -2, -3, 70;
print eval { put(undef, 1) . at(undef, 0) . "\n" } // $@;
print eval { drain(undef) . "\n" } // $@;
package Base { sub hello {'hello'} }
put(\@Derived::ISA, 0), $Derived::ISA[0] = 'Base', twice(\@Derived::ISA);
print Derived->hello, ' ', drain([]), "\n";
my @escaped = map { fresh(1) } 1, 2;
print "@{ $escaped[0] } @{ $escaped[1] } ", fresh(0), "\n";
