# Loops over consecutive elements, with arrays that overlap and checks that fail in the middle of a strip.
use strict;
use warnings;
use B ();

sub show { print join(' ', map { (B::svref_2object(\$_)->FLAGS & B::SVf_IOK ? 'i' : 'n') . $_ } @_[ 0 .. 3, 250 .. 303, -1 ]), "\n" }

sub blend {
    my ($to, $from, $scale, $shift) = @_;
    for my $round (1 .. 6) {
        for my $i (2 .. $#$to - 2) { $to->[$i] = $from->[ $i + $shift ] * $scale + $to->[$i] }
    }
}

sub ratios {
    my ($to, $by) = @_;
    for my $round (1 .. 6) {
        for my $i (0 .. $#$to) { $to->[$i] = sqrt($to->[$i]) / $by->[$i] }
    }
}

sub accumulate {
    my ($to, $from, $last) = @_;
    my $total = 0;
    for my $round (1 .. 6) {
        for my $i (0 .. $last) { $to->[$i] += $from->[$i] }
        for my $i (0 .. $#$to) { $total += $to->[$i] }
    }
    return $total;
}

sub numbers { [ map { $_ % 3 ? $_ % 7 + 1 : $_ + 0.5 } 1 .. 600 ] }

for my $case (([ 0.25, 1 ], [ 2, -1 ], [ -1, 0 ]) x 2) {
    my ($to, $from) = (numbers(), numbers());
    blend($to, $from, @$case), blend($from, $from, 0.125, $case->[1]);
    show(@$to), show(@$from);
}
for my $zero (0, 0, 0, 1) {
    my ($to, $by) = (numbers(), numbers());
    $by->[300] = 0 if $zero;
    print eval { ratios($to, $by); 1 } // $@;
    show(@$to);
}
for my $case (([ 1, 599 ]) x 4, [ 1, 600 ], [ 1 << 55, 599 ], [ 1 << 62, 599 ]) {
    my ($to, $from) = ([ 1 .. 600 ], [ 1 .. 600 ]);
    $from->[300] = $case->[0];
    print accumulate($to, $from, $case->[1]), " @$to[ 299 .. 301, -1 ]\n";
}
my ($to, $from) = (numbers(), numbers());
$from->[301] = 9007199254740;
blend($to, $from, 1001, 0);
print "@$to[ 299 .. 303 ]\n";
