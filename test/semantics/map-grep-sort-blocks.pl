# Blocks of map, grep and sort keep their aliases, contexts, nesting, early exits and order of ties.
use strict;
use warnings;
$SIG{__WARN__} = sub { print "warn: $_[0]" };
sub pairs { return map { my $o = $_; map { $o * $_ } grep { $_ & 1 } @_ } @_ }
sub count { return scalar(map { ($_) x $_ } @_) . '/' . scalar(grep { $_ > 1 } @_) }
sub find  { my $limit = shift; map { return "at $_" if $_ > $limit } @_; return 'none' }
sub ranked { my ($by) = @_; return join '', sort { $by->{$b} <=> $by->{$a} } sort keys %$by }
sub refs  { return map { \($_ + 1) } @_ }
sub edit  { my @v = @_; $_++ for grep { $_ > 1 } @v; my @w = map { $_ *= 2 } @v; $w[0] = 0; return "@v" }
sub by_rest ($$) { $_[0] % 3 <=> $_[1] % 3 }
sub sorted { my @v = @_; @v = reverse sort by_rest @v; return "@v" }
for (1 .. 4000) { my @r = (pairs(1, 2, 3), count(1, 2), find(5, 1, 2), ranked({ a => 1, b => 2, c => 3 }), refs(1, 2), edit(1, 2), sorted(3, 1, 2)) }
for my $list ([], [ 3, 1, 2, 6, 4 ], [ 1.5, '2', 7 ], [ 1, undef, 'x' ]) {
    print join(' | ', join(',', pairs(@$list)), count(@$list), find(5, @$list), join(',', map {$$_} refs(@$list)), edit(@$list), sorted(@$list)), "\n";
}
print ranked($_), "\n" for { a => 1, b => 1, c => 2, d => 1 }, { a => 0.5, b => ~0, c => ~0 - 1 }, { a => 9**9**9, b => -sin(9**9**9) };
$_ = 'topic';
eval { my @r = map { die "stop $_\n" if $_ == 4000; $_ } 1 .. 5000 };
print "$@$_\n";
