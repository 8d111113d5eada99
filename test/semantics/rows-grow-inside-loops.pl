# Rows that an inner loop lengthens escape, are read through another name, or are cut short by a die. An element
# that a conditional chooses stops being an integer, and a recursive sub's name is given to another.
use strict;
use warnings;
$SIG{__WARN__} = sub { print "warning: $_[0]" };

# Keeps a sub from being inlined, so that it has a unit of its own when the surprise comes.
sub apart { my $sub = shift; goto &$sub }

my @kept;

sub table {
    my ($width, $keep, $divisor) = @_;
    my @above = 0 .. $width;
    for my $i (1 .. 4) {
        my @row = ($i);
        for my $j (1 .. $width) {
            $row[$j] = ($j & 1 ? $above[$j] : $row[ $j - 1 ]) + $above[ $j - 1 ] % ($divisor - $j);
        }
        @above = @row;
        push @kept, \@row if $i == $keep;
    }
    return "@above";
}

sub follow {
    my ($from, $to, $first, $last) = @_;
    for my $round (1 .. 3) {
        for my $j ($first .. $last) { $to->[$j] = ($round & 1 ? $from->[ $j - 1 ] : $from->[0]) + $round }
    }
    return;
}

sub ways { my ($n) = @_; return $n < 2 ? 1 : ways($n - 1) + ways($n - 2) }

my $length = 0;
for my $n (1 .. 5000) {
    $length += length apart(\&table, 5 + $n % 30, $n % 500 == 0, 100);
    apart(\&follow, [ 1 .. 9 ], my $to = [0], 1, 9);
    $length += $to->[-1] + apart(\&ways, 4);
}
print "$length\n", table(40, 2, 100), "\n", eval { table(9, 1, 6) } // $@, table(0, 0, 1), "\n";
print "@$_\n" for @kept;

my @same = (1);
follow(\@same, \@same, 1, 6);
follow([ 1, 2.5, 3 ], my $mixed = [], 1, 3);
follow([ 1, 2 ], my $short = [7], 1, 3);
follow([ 1 .. 9 ], my $gaps = [7], 4, 5);
follow([1], my $none = [], 1, -5);
print join('|', map { $_ // 'undef' } @$_), "\n" for \@same, $mixed, $short, $gaps, $none;

my $original = \&ways;
{ no warnings 'redefine'; *ways = sub { 100 + $_[0] } }
print join(' ', map { $original->($_) } 1 .. 6), "\n";
