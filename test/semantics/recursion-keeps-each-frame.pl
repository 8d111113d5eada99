# Each level of a recursion has its own lexicals, also when a guard fails or a closure is made deep inside.
use strict;
use warnings;
$SIG{__WARN__} = sub { print "warn: $_[0]" };
no warnings 'recursion';
my (@kept, $leaf);
sub fib { my $n = shift; return $n < 2 ? $n * $leaf : fib($n - 1) + fib($n - 2) }
sub walk {
    my ($depth, $path) = @_;
    my @here = ($depth, $path);
    my $name = "$path/$depth";
    push @kept, sub {"$name @here"} if $leaf eq 'keep' && $depth == 2;
    return $name if $depth == 0;
    my $below = walk($depth - 1, "$path.");
    return "$name<$below>$here[0]";
}
sub even { return $_[0] == 0 ? $leaf + 1 : odd($_[0] - 1) + 1 }
sub odd  { return $_[0] == 0 ? die "odd at depth " . depth() . "\n" : even($_[0] - 1) + 1 }
sub depth { my $d = 0; $d++ while caller $d; return $d }
$leaf = 1;
print fib(20), "\n";
walk(4, 'a'), even(6) for 1 .. 4000;
for my $value (0.5, 4611686018427387904, '3', 1e308) { $leaf = $value; print fib(12), ' ', even(10), "\n" }
print eval { even(7) } // $@;
print even(200_000), "\n";
$leaf = undef;
print fib(2), "\n";
$leaf = 'keep';
print walk(4, $_), "\n" for 'x', 'y';
print $_->(), "\n" for @kept;
