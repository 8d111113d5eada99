# Closures of one op tree each see their own captures, also at one hot call site and when captures are one variable.
use strict;
use warnings;
$SIG{__WARN__} = sub { print "warn: $_[0]" };
use feature qw(state current_sub);
sub counter { my ($n, $by) = @_; return sub { state $calls = 0; $calls++; return ($n += $by) + $calls / 8 } }
sub linked {
    for my $p ($_[0]) { for my $q ($_[1]) { return sub { my $t = 0; for (1 .. 3) { $p++; $t += $q } return $t } } }
}
my @counters = map { counter($_, $_) } 1 .. 3;
my ($sum, $left, $right) = (0, 0, 0);
my $apart = linked($left, $right);
for my $i (1 .. 6000) {
    $sum += $counters[ $i < 5000 ? 0 : $i % 3 ]->() + $apart->();
    $counters[0] = counter(0.5, ~0 >> 12) if $i == 5500;
}
print "$sum $left ", linked($right, $right)->(), " $right\n";
my $total = 0;
my $add   = sub { $total += $_[0]; return $total };
for my $i (1 .. 6000) { $total++; $total = $total - $add->(1) + $total }
print "$total\n";
my $self_freeing;
for my $i (1 .. 4000) {
    my $word = "w$i";
    $self_freeing = sub { undef $self_freeing; return $_[0] ? __SUB__->(0) . $word : $word };
    my $got = $self_freeing->(1);
    print "$got\n" if $i == 4000;
}
