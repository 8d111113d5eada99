# A short-lived hash or array that usually stays local is whole, and freed on time, on the turn that it escapes.
use strict;
use warnings;
$SIG{__WARN__} = sub { print "warn: $_[0]" };
my (@kept, $freed);
package Vec {
    sub new  { my ($class, $x, $y) = @_; return bless { x => $x, y => $y }, $class }
    sub plus { my ($p, $q) = @_; return ref($p)->new($p->{x} + $q->{x}, $p->{y} + $q->{y}) }
    sub size { my ($p) = @_; push @kept, $p if $p->{x} == 4991; return $p->{x} / $p->{y} }
}
package Loud { our @ISA = 'Vec'; sub DESTROY { $freed .= "[$_[0]{x}]" } }
sub turn {
    my ($class, $i, $y) = @_;
    my $pair = [ $i, $y ];
    my $same = $pair;
    $same->[0] += 0;
    return $class->new(@$pair)->plus(Vec->new(1, 1))->size;
}
my $sum = 0;
$sum += turn('Vec', $_, 3) for 1 .. 5000;
print "$sum ", map({ ref() . " $_->{x} $_->{y}\n" } @kept);
$freed = '';
print eval { turn(@$_) } // $@, " $freed\n" for [ 'Vec', 1, -1 ], [ 'Vec', ~0, 0.5 ], [ 'Loud', 1, 1 ], [ 'Loud', 5, -1 ], [ 'Vec', undef, 1 ], [ 'None', 1, 1 ], [ undef, 1, 1 ];
{ no warnings 'once'; *Vec::DESTROY = sub { $freed .= "($_[0]{x})" } }
$freed = '';
print turn('Vec', 7, 1), " $freed\n";
