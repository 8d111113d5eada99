# A loop keeps the references that it assigns to outer variables out of the pad, and named arguments out of their hash.
# Both must be there after an exit, and what is overwritten must go at the right time.
use strict;
use warnings;
local $SIG{__WARN__} = sub { print "warning: $_[0]" };

package Noisy { sub DESTROY { print "gone $_[0]{mass}\n" } }

sub options { my ($scale, %args) = @_; $args{seen}++; return $scale * $args{mass} + ($args{extra} // 0) + $args{seen} }
sub rebuilt { my ($mass) = @_; my %args = (mass => $mass, mass => $mass + 1); return $args{mass} / $mass }

sub attract {
    my ($bodies, $rounds) = @_;
    my ($left, $right, $sum) = ($bodies->[0], $bodies->[0], 0);
    for my $round (1 .. $rounds) {
        for my $i (0 .. $#$bodies) {
            $left  = $bodies->[$i];
            $right = $left->{noisy} ? bless({ mass => $round }, 'Noisy') : { mass => $i };
            $sum += options(2, mass => $left->{mass}) * $right->{mass} + rebuilt($left->{mass});
        }
    }
    return "$sum $left->{mass} $right->{mass}";
}

my @bodies = map { { mass => $_ } } 1 .. 5;
print attract(\@bodies, 1500), "\n" for 1, 2;
$bodies[2]{noisy} = 1;
print attract(\@bodies, 2), "\n";
$bodies[3]{mass} = $_, print eval { attract(\@bodies, 1) } // $@, "\n" for 0.5, '3x', 0;
sub relay { my ($depth, $code) = @_; return $depth < 1 ? $code->() : ("r$depth", relay($depth - 1, $code)) }
my $turns = 0;
for my $i (1 .. 6000) {
    my ($x, $z, @out) = ($i, 2);
    my $list = { items => [$i, 5] };
    my $ref  = \$z;
    push @out, relay(2, sub {$x});
    for my $item (@{ $list->{items} }) { last if $turns++ % 5 == 4; $ref = \$x }
    print "@out $$ref\n" if $i % 1999 == 0;
}
