# A sub that is usually called plainly still has a real @_: its length, its edits, &-calls and deferred elements.
use strict;
use warnings;
$SIG{__WARN__} = sub { print "warn: $_[0]" };
sub two    { my ($p, $q) = @_; return defined $q ? $p + $q : -$p }
sub count  { my $first = shift; return $first + @_ }
sub pass   { shift; return &count }
sub rest   { my ($p, %named) = @_; return $p + keys %named }
sub keep   { return $_[0] > 4990 ? \@_ : undef }
sub assign { $_[0] = 1 if $_[1]; return $_[1] }
sub last_of { return $_[-1] + $#_ }
sub tail   { unshift @_, 1; goto &two }
my (@kept, %h, @a, $sum);
for my $i (1 .. 5000) {
    my @extra = $i > 4997 ? (1) x ($i - 4997) : ();
    $sum += two($i, 2, @extra) + count($i, @extra) + pass(0, $i, @extra) + last_of($i, @extra) + tail($i);
    $sum += rest($i, a => 1, @extra);
    push @kept, keep($i, $i * 2) // ();
    assign($h{"k$i"}, $i == 4999);
    assign($a[ $i % 7 ], $i == 4998);
}
print "$sum @{ $kept[0] } @{ $kept[-1] } @{[ %h ]} ", scalar(@a), "\n";
print two(3), ' ', two(), ' ', count(), "\n";
print eval { assign(1, 1) } // $@;
