# foreach, map and grep over lists keep their aliases, their results so far and their order, also when one item is odd.
use strict;
use warnings;

sub scaled  { my ($by, @items) = @_; return map { $_ * $by } @items }
sub doubled { my ($n) = @_; return [ map { ($_, -$_) } 1 .. $n ] }
sub evens   { return scalar grep { $_ % 2 == 0 } @{ $_[0] } }
sub bump    { my ($list) = @_; $_++ for grep { $_ > 2 } @$list; return }
sub both    { my ($x, $y) = @_; $_ += 10 for $x, $y; return $x * $y }
sub first_over { my ($list, $bound) = @_; map { return $_ if $_ > $bound } @$list; return -1 }
sub table   { my ($h) = @_; my $sum = 0; $sum += length for keys %$h; $_ *= 2 for values %$h; return $sum }
sub nested  { my ($n) = @_; return map { my $row = $_; map { $row * $_ } 1 .. $row } 1 .. $n }

my $total = 0;
my %h     = (one => 1, three => 3);
for my $round (1 .. 4000) {
    my @list = (1 .. 4, $round);
    $total += $_ for scaled(3, @list), @{ doubled($round % 4) }, reverse nested($round % 3);
    bump(\@list);
    $total += evens(\@list) + both($round, 2) + first_over(\@list, $round % 7) + table(\%h);
    %h = (one => 1, three => 3) if $round % 20 == 0;
}
print "$total\n";

local $SIG{__WARN__} = sub { print "warned: $_[0]" };
print join(',', scaled(3, 1, 2.5, '4', undef, 'x', 2**62, 5)), "\n";
my @odd = (1, 2, '4 apples', 6.0, undef, 8);
print evens(\@odd), "\n";
my @mixed = (1, 3, 4.5, 9223372036854775807, 7);
bump(\@mixed);
print "@mixed\n";
print first_over([ 1, '2', undef, 9.5 ], 5), ' ', both('7', 0.5), "\n";
my @holes;
$holes[3] = 4;
print join(',', scaled(2, @holes)), ' ', evens(\@holes), ' ', (exists $holes[1] ? 'filled' : 'hole'), "\n";
