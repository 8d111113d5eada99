# Loops long enough for threads: a die, an overflow or a shared element partway gives the serial result.
use strict;
use warnings;
$SIG{__WARN__} = sub { print "warn: $_[0]" };
$ENV{OMP_NUM_THREADS} = 2;
sub invert {
    my ($in, $out) = @_;
    for my $i (0 .. $#$in) { my $t = 0; for my $k (1 .. 12) { $t += $k / $in->[$i] } $out->[$i] = $t }
    return;
}
sub total { my ($in) = @_; my $sum = 0; for my $i (0 .. $#$in) { $sum += $in->[$i] * 3 } return $sum }
sub shift_up { my ($from, $to) = @_; for my $i (1 .. $#$from) { $to->[$i] = $from->[ $i - 1 ] + 1 } return }
sub least { my ($in) = @_; my $m = $in->[0]; for my $i (1 .. $#$in) { $m = $in->[$i] if $in->[$i] < $m } return $m }
sub fill_rows { my ($m) = @_; for my $i (0 .. $#$m) { for my $j (0 .. 199) { $m->[$i][$j] += $i } } return }
my $n  = 40_000;
my @in = map { $_ + 0.5 } 1 .. $n;
my @out = (0) x $n;
invert(\@in, \@out) for 1, 2;
($in[25_000], @out) = (0, (0) x $n);
eval { invert(\@in, \@out) };
print $@, 'written ', scalar(grep {$_} @out), "\n";
my @ints = 1 .. $n;
print total(\@ints), "\n" for 1, 2;
@ints[ 10, 20, 30_000, 30_010 ] = (3e18, 3e18, -3e18, -3e18);
$_ = int for @ints;
print total(\@ints), "\n";
my @to = (0) x $n;
@ints = (5) x $n;
shift_up(\@ints, \@to) for 1, 2;
shift_up(\@ints, \@ints);
print "$to[-1] $ints[-1]\n";
print least(\@in), "\n" for 1, 2;
@in[ 0, 25_000 ] = (-sin(9**9**9), 1);
print least(\@in), "\n";
my @rows = map { [ (0) x 200 ] } 1 .. 400;
fill_rows(\@rows) for 1, 2;
$rows[350] = $rows[3];
fill_rows(\@rows);
print "$rows[3][7] $rows[349][7]\n";
