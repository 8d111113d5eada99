# Hashes filled from lists of any length, walked with each, and summed: odd lists, repeated and undefined keys, an
# insertion during the walk, and items that are no numbers.
use strict;
use warnings;
use List::Util qw(sum sum0 product min max);
use Scalar::Util qw(reftype looks_like_number);
local $SIG{__WARN__} = sub { print 'warning: ', $_[0] =~ s/, Perl interpreter: \w+//r };

sub tally {
    my %counts = @_;
    my ($total, $keys) = (0, 0);
    while (my ($key, $count) = each %counts) {
        $total += $count;
        $keys  += length $key;
    }
    my $doubled = { map { $_ => 2 * $counts{$_} } keys %counts };
    return join ' ', $total, $keys, sum0(values %$doubled), max(0, values %counts), min(values %counts) // 'undef';
}
sub describe { my ($value) = @_; return (reftype($value) // 'plain') . (looks_like_number($value) ? ' number' : '') }

my $digest = 0;
for my $i (1 .. 6000) {
    my @numbers = map { $_ * 3 } 1 .. $i % 13;
    my $result  = tally(map { ('k' . $_ % 10 => $_ + $i) } @numbers) . (sum(@numbers) // 'none') . product(@numbers);
    $result .= describe($i % 2 ? $i : "x$i") . (qw(a b c))[ $i % 3 ];
    $digest = ($digest * 31 + unpack '%32C*', $result) % 1_000_000_007;
}
print "$digest\n";
print tally(@$_), "\n" for [ a => 1, 'b' ], [ undef, 2 ], [ a => 1, a => 2.5 ], [ "\x{100}" => '3' ], [ 1.5 => 'x' ], [ a => ~0 ];
print describe($_), "\n" for [], \1, undef, '1e3', qr/x/;

my %growing;
sub step { my ($key) = each %growing; return defined $key }
for my $i (1 .. 6000) { %growing = (a => 1, b => 2); step(); step(); step() }
step();
delete $growing{$_} for qw(a b);
print step() ? "more\n" : "done\n";

package Base { sub name { return "base of $_[1]" } }
package Other { sub name { return 'other' } }
package Derived { our @ISA = 'Base'; sub name { my $self = shift; return $self->SUPER::name(@_) . '!' } }
my ($object, $name) = bless {}, 'Derived';
for my $i (1 .. 6002) {
    @Derived::ISA = 'Other' if $i == 6002;
    $name = $object->name($i);
    print "$name\n" if $i > 6000;
}
