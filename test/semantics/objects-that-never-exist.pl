# Short-lived objects, pairs and nested records need no memory, until a value of another type, a die or a new DESTROY
# shows them half-way through their life: they must then have the right class, contents and number of owners.
use strict;
use warnings;
use B ();
local $SIG{__WARN__} = sub { print "warning: $_[0]" };

package Pair {
    sub new  { my ($class, $x, $y) = @_; return bless { x => $x, y => $y }, $class }
    sub plus { my ($self, $other) = @_; return Pair->new($self->{x} + $other->{x}, $self->{y} + $other->{y}) }
    sub norm { my ($self) = @_; return $self->{x} * $self->{x} + $self->{y} * $self->{y} }
}

sub show {
    my ($thing) = @_;
    my @parts = ref $thing eq 'ARRAY' ? @$thing : map { $thing->{$_} } sort keys %$thing;
    return ref($thing) . B::svref_2object($thing)->REFCNT . '(' . join(',', map { ref $_ ? show($_) : $_ } @parts) . ')';
}

sub measure {
    my ($n, $step) = @_;
    my $start  = Pair->new($n, $n / 4);
    my $same   = $start;
    my $record = { at => $start, span => [ $n, $step, "s$n" ] };
    my $size   = $record->{at}->plus(Pair->new($step, 0.5))->norm + $record->{span}[1] + @{ $record->{span} };
    print show($record), ' ', show($same), "\n" if $n == 5998;
    die show($start) . "\n" if $n == 5999;
    return $size + length($record->{span}[2]) + ($record->{missing} // 1);
}

my $total = 0;
for my $n (1 .. 6003) {
    no warnings 'once';
    *Pair::DESTROY = sub { print "destroyed $_[0]{x}\n" } if $n == 6003;
    $total += eval { measure($n, $n == 5997 ? 'x' : $n == 6000 ? 2**62 : $n == 6001 ? [] ** 0 : $n % 5) } // print $@;
    $total = 0 if $n == 6000 and print "$total\n";
}
print "$total\n";

# A variable that holds the only count lets go of it when perl's would.
package Noisy { sub DESTROY { print "gone $_[0][0]\n" } }
sub replace {
    my ($n) = @_;
    my $kept = $n > 6000 ? bless [$n], 'Noisy' : [$n];
    my $other = $n % 2 ? $kept : [0];
    $kept = [ $kept->[0] + 1 ], $n > 6000 && print "assigned\n";
    undef $other;
    return $kept->[0];
}
$total += replace($_) for 1 .. 6002;
print "$total\n";

my @counts;
for my $n (1 .. 6001) { my $count = grep { $_ > 1 } 1 .. ($n > 6000 ? 0 : 1); push @counts, $count if $n >= 6000 }
print join(' ', map { B::svref_2object(\$_)->FLAGS & B::SVf_POK ? 'string' : 'number' } @counts), "\n";
