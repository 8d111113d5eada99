# Records that a nest of loops comes back to, and a `next` that skips a declaration.
use strict;
use warnings;

sub attract {
    my ($points) = @_;
    for my $round (1 .. 5) {
        for my $p (@$points) {
            next if $p->{x} > 1e6;
            my $pull = $p->{mass} / 64;
            for my $q (@$points) { $q->{x} += ($q->{y} - $q->{z}) * $q->{mass} * $pull }
        }
    }
}

my @points = map { { x => $_ + 0.5, y => $_ % 7 + 0.25, z => $_ % 5 + 0.5, mass => $_ / 8 + 0.1 } } 1 .. 80;
for my $step (1 .. 6) {
    attract(\@points);
    $points[$step] = { %{ $points[ -$step ] }, x => $step * 300000.5 };
    delete $points[70]{z} if $step == 5;
    print join(' ', map { $_->{x} } @points[ 0 .. 6, 70 ]), "\n";
}
