# Aliases that no reference count shows, lists that must not be aliases, and keys that remember being UTF-8.
use strict;
use warnings;
use List::Util qw(first reduce);
my $wide = "\xe9";
utf8::upgrade($wide);
sub zeros   { (0) x $_[0] }
sub counted { join ',', map { ++$_ } zeros(3) }
sub visit   { my @list = (1, 2, 3); my $out = ''; first { my $old = $_; $list[0] += 1; $out .= $old + $_; 0 } @list; $out }
sub fold    { my @list = (1, 2, 3); reduce { my $old = $b; $list[1] += 1; $a + $old + $b } @list }
sub flags {
    my %narrowed = ($wide => 1);
    my %widened  = ("\xe9" => 1);
    $narrowed{"\xe9"}++;
    $widened{$wide}++;
    return join ',', map { 0 + utf8::is_utf8($_) } keys %narrowed, keys %widened;
}
sub first_remainder {
    my ($n, $sum) = (shift, 0);
    for my $round (1 .. 3) { for my $i (reverse 1 .. $n) { $sum += 10 % $i; last } }
    return $sum;
}
my %seen;
$seen{ join ' ', counted(), visit(), fold(), flags(), first_remainder($_ < 4990 ? 3 : 0) }++ for 1 .. 5000;
print "$seen{$_}: $_\n" for sort keys %seen;
