# Hot code that reads fixed keys follows a hash that is grown, cleared, localised, tied, aliased or replaced.
use strict;
use warnings;
$SIG{__WARN__} = sub { print "warn: $_[0]" };
require Tie::Hash;
sub norm { my ($p) = @_; return $p->{x} * $p->{x} + $p->{y} }
sub churn {
    my ($p, $q, $at, $act) = @_;
    my $sum = 0;
    for my $i (1 .. 4000) { $p->{x} += 1; $q->{x} += 2; $sum += $p->{x}; $act->($p) if $i == $at }
    return "$sum $p->{x}";
}
sub point { return { x => 1, y => 2 } }
norm(point()) for 1 .. 4000;
my $held;
print churn(point(), point(), 3900, $_), "\n"
    for sub { }, sub { $_[0]{$_} = 0 for 1 .. 500 }, sub { %{ $_[0] } = () }, sub { $held = \delete $_[0]{x} },
    sub { $_[0] = point() }, sub { local $_[0]{x} = 9 }, sub { tie %{ $_[0] }, 'Tie::StdHash' }, sub { undef %{ $_[0] } };
print "$$held\n";
my $both = point();
print churn($both, $both, 0, undef), "\n";
utf8::upgrade(my $wide = 'x');
print norm({ $wide => 3, y => 1 }), "\n";
print norm({ y => 1 }), "\n";
print eval { norm($_) } // $@, "\n" for [], 'name', undef, sub { };
package View { use overload '%{}' => sub { +{ x => 5, y => 6 } } }
print norm(bless [], 'View'), "\n";
my %count;
sub tally { $count{ $_[0] }++ }
tally($_ % 5) for 1 .. 4000;
tally($_) for -1, 1.0, 1.5, '01', 1e15, 1e21, ~0, "\xe9", substr("\xe9\x{100}", 0, 1), undef;
print join(' ', map { sprintf '%vd=%d', $_, $count{$_} } sort keys %count), "\n";
