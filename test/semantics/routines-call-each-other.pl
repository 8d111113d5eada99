# Subs that call each other, or any of many closures, run without frames until something needs one: a die, caller, a
# new kind of callee, a value of another type, a capture, or $_ of a loop further out.
use strict;
use warnings;
local $SIG{__WARN__} = sub { print "warning: $_[0]" };

my @makers = (
    sub { my ($l, $r) = @_; sub { $l->($_[0]) + $r->($_[0]) } },
    sub { my ($l, $r) = @_; sub { $l->($_[0]) - $r->($_[0]) } },
    sub { my ($l, $r) = @_; sub { $l->($_[0]) / ($r->($_[0]) || die "zero at depth " . depth() . "\n") } },
    sub { my ($l, $r) = @_; sub { my ($row) = @_; my $x = $l->($row); $x > 3 ? $x : $r->($row) + $x } },
    sub { my @parts = @_; sub { my ($row) = @_; my $n = 0; $n += $_ for map { $_->($row) } @parts; $n } },
);
sub depth { my $n = 0; $n++ while caller $n; return $n }
sub formula {
    my ($seed, $depth) = @_;
    return $seed % 2 ? sub { $_[0]{x} } : sub { $seed % 7 } if $depth == 0;
    return $makers[ $seed % 5 ]->(formula(int($seed / 3) + 1, $depth - 1), formula($seed * 7 % 101, $depth - 1));
}
my @formulas = map { formula($_, 3) } 1 .. 20;
my ($sum, %errors) = 0;
for my $i (1 .. 6010) {
    push @formulas, $makers[0]->(\&depth, sub { wantarray ? 1 : 2 }) if $i == 6000;
    my $value = eval { $formulas[ $i > 6000 ? -1 : $i % 20 ]->({ x => $i == 5990 ? 'text' : $i % 9 / 2 }) };
    defined $value ? $sum += $value : $errors{$@}++;
}
print "$sum\n", map { "$errors{$_} $_" } sort keys %errors;

sub tree  { my ($n) = @_; return $n ? { kids => [ map { tree($n - 1) } 1, 2 ], name => "n$n" } : { kids => [], name => 'leaf' } }
sub names { my ($node) = @_; return $node->{name}, map { names($_) } @{ $node->{kids} } }
sub render { my ($node, $indent) = @_; my $text = $indent . $node->{name}; $text .= children($node, "$indent "); return $text }
sub children { my ($node, $indent) = @_; my $text = ''; $text .= render($_, $indent) for @{ $node->{kids} }; return $text }
sub find {
    my ($node, $seen) = @_;
    $seen->{ $node->{name} }++;
    for my $kid (@{ $node->{kids} }) { my $found = find($kid, $seen); return $found if $found }
    return $node->{name} =~ /^(odd)/ ? $node : undef;
}
sub topic { my ($n) = @_; return $n ? topic($n - 1) + $_ : 0 }
sub late  { my $n = shift; $sum = $n; return $n ? late($n - 1, $sum) + $_[0] : 0 }
my ($length, %seen) = 0;
for my $i (1 .. 2000) {
    my $tree = tree(2);
    $tree->{kids}[1]{kids}[0]{name} = (undef, 'odd', 7, "\x{100}")[ $i - 1997 ] if $i > 1996;
    'outer' =~ /(ou)/;
    $length += length(render($tree, '')) + (() = names($tree)) if $i < 1997;
    $length += topic(3) + late(2, $sum) for 1, 2;
    my $found = find($tree, \%seen);
    print $found ? $found->{name} : 'none', " $1 ", length render($tree, ''), "\n" if $i > 1995;
}
print "$length ", scalar(keys %seen), "\n";

sub ping { my ($n) = @_; my @own = ($n); return $n ? pong($n - 1) + $own[0] : 0 }
sub pong { my ($n) = @_; my $own = "$n"; $own .= ''; return $n ? ping($n - 1) + length $own : 0 }
$sum += ping(5) for 1 .. 3000;
print "$sum ", ping(250), ' ', ping(300_000), "\n";
