# A substr or a last index that was only copied by its callees is assigned to by a new one, is changed by a later
# argument, or lies outside its string.
use strict;
use warnings;
use List::Util qw(min);
$SIG{__WARN__} = sub { print "warn: $_[0]" };
sub same { my ($x, $y) = @_; return $x eq $y }
sub depth { my ($text, $n) = @_; return length $text < 2 ? $n : depth(substr($text, 1), $n + 1) }
my ($compare, $hits, $outer) = (\&same, 0, 'banana');
sub scan {
    my ($i) = @_;
    my $word = "ban$i";
    $hits += $compare->(substr($word, $i % 3, 1), substr($outer, -4, 1));
    $hits += same(substr($word, 0, 2), $i % 1999 ? 'ba' : ($word = 'zz'));
    $hits += same(substr($word, $i == 5700 ? 20 : 1), 'z') + depth(substr($word, 1), 0);
    return $word;
}
for my $i (1 .. 6000) {
    $compare = sub { $_[0] = '<>'; $_[1] = uc $_[1]; 0 } if $i == 5997;
    $outer   = "b\x{100}nana" if $i == 5800;
    my $word = scan($i);
    print "$word ", length $outer, ' ', substr($outer, -4), "\n" if $i > 5995;
}
my ($span, @items) = (sub { my ($from, $to) = @_; return $to - $from });
for my $i (1 .. 6000) {
    $span = sub { $_[0] = 0; 1 } if $i == 5999;
    @items = 1 .. 3 + $i % 3;
    $hits += $span->($#items, $i % 1999 ? 1 : pop @items) + min(3, $#items) + @items;
}
print "$hits\n";
