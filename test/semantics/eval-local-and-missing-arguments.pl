# Hot code with eval blocks, local, slices by lists of keys, and arguments that are elements which do not exist. Then a
# die, a return or a next goes through them, a callee assigns to such an argument, and a global turns magical.
use strict;
use warnings;
local $SIG{__WARN__} = sub { print "warning: $_[0]" };

our ($depth, $note) = (0, 'outer');
sub where  { return "$note$depth" }
sub nested { my ($n) = @_; local $depth = $depth + 1; local $note = $n / 8; die { at => where() } if $n == 5999; return $n % 4 ? nested($n - 1) : where() }
sub guarded {
    my ($n) = @_;
    $@ = 'stale';
    my $result = eval { return 'early' if $n == 5998; my $seen = $@; $seen . nested($n) . ($n == 5997 ? $^S . (caller 0)[3] : '') };
    return $result // "caught $@->{at}", $@ eq '' ? 'clear' : 'set';
}

sub height { my $node = shift; return $node ? 1 + height($node->{left}) + height($node->{right}) : 0 }
sub grow   { my ($node, $side) = @_; return { leaf => 1 } unless $node; $node->{$side} = grow($node->{$side}, $side); return $node }
sub fill   { $_[0] = 'filled' if $_[1]; return defined $_[0] }
sub pick   { my ($row, $keys, $at) = @_; my @list = (1 .. 4); return join '', map { $_ // '-' } @$row{@$keys}, @list[@$at] }

my ($digest, $callee) = (0, \&height);
for my $n (1 .. 6001) {
    my $tree = grow(grow({ right => {} }, 'left'), $n % 2 ? 'left' : 'right');
    $callee = sub { $_[0] = 'assigned'; 0 } if $n == 6001;
    my @keys = (qw(a b c d))[ 0 .. $n % 4 ];
    my $result = join ' ', guarded($n), where(), height($tree), $callee->($tree->{none}), fill($tree->{spare}, $n == 6000),
        pick({ a => $n, c => 0.1 * $n }, \@keys, [ map { $_ - 2 } 0 .. $n % 7 ]), sort keys %$tree;
    $digest = ($digest * 31 + unpack '%32C*', $result) % 1_000_000_007;
    print "$result\n" if $n > 5995;
}
print "$digest\n";
print pick({ '' => 1 }, [undef], [ 'x', 1.5 ]), "\n";

my $turns = 0;
for my $n (1 .. 6000) { eval { next if $n == 6000; $turns++ } }
print "$turns\n";
print scalar(grep { eval { nested($_) } } sort { eval { nested($a) } cmp eval { nested($b) } } 1 .. 300), "\n";

package Logged { sub TIESCALAR { bless [] } sub FETCH { print "fetch\n"; 1 } sub STORE { print "store\n" } }
tie $note, 'Logged';
print nested(1), "\n";
