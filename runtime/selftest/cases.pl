# One case for each of perl's internals that generated code relies on. Each is called with ordinary values until it is
# hot, and then with values that must fail its guards. Prints one line a case.
package Faster::SelfTest;

use strict;
use warnings;

use Data::Dumper;
use Digest::MD5;

my @events;
our $dynamic = 0;

sub Logged::TIESCALAR { return bless [ $_[1] ], $_[0] }
sub Logged::FETCH     { push @events, 'fetch'; return $_[0][0] }
sub Mortal::DESTROY   { push @events, 'destroy'; return }
sub Square::area      { my ($self) = @_; return $self->{side} * $self->{side} }
sub Circle::area      { my ($self) = @_; return 3.25 * $self->{side} }

package Overloaded {
    use overload '0+' => sub { 7 }, '""' => sub {'seven'}, fallback => 1;
}

sub integers {
    my ($x) = @_;
    my $sum = 0;
    for my $i (1 .. 20) { $sum += $x * $i - $i % 3 }
    return $sum;
}

sub floats {
    my ($x) = @_;
    my $y = 0.5;
    for my $i (1 .. 20) { $y = $y * 0.75 + $x / $i }
    return $y, $x * -1.5, int $y, $y < $x;
}

sub bits {
    my ($x) = @_;
    my $hash = 17;
    for my $i (1 .. 20) { $hash = (($hash << 5) ^ ($hash >> 2) ^ ($x + $i)) & 0xffffffff }
    return $hash, ~$hash;
}

sub arrays {
    my ($x) = @_;
    my @list;
    for my $i (0 .. 19) { push @list, $i + $x }
    for my $i (1 .. $#list) { $list[$i] += $list[ $i - 1 ] }
    $_++ for @list;
    return shift @list, pop @list, $list[-1], $list[40], scalar @list;
}

sub hashes {
    my ($x) = @_;
    my %count = (total => 0);
    for my $i (1 .. 20) { $count{ $i % 4 } += $x; $count{total}++ }
    return @count{qw(0 1 total)}, exists $count{none}, delete $count{2};
}

sub strings {
    my ($x) = @_;
    my ($text, $sum) = ("<$x>", 0);
    for my $i (1 .. 20) { $sum += ord substr $text, $i % 2, 1; $text .= $i }
    return $text, length $text, $sum, $text lt '<5';
}

sub fibonacci { my ($n, $x) = @_; return $n < 2 ? $x : fibonacci($n - 1, $x) + fibonacci($n - 2, $x) }
sub recursion { return fibonacci(5, $_[0]) }

sub methods {
    my ($x) = @_;
    my $shape = bless { side => $x }, $x < 0 ? 'Circle' : 'Square';
    my $sum   = 0;
    for my $i (1 .. 20) { $sum += $shape->area }
    return $sum;
}

sub checked {
    my ($x) = @_;
    die join ' ', $dynamic, map { (caller $_)[ 2, 3 ] } 0, 1 if $x < 0;
    return $x + 1;
}

sub frames {
    my ($x) = @_;
    local $dynamic = $x;
    my $sum = 0;
    for my $i (1 .. 20) { $sum += checked($x) }
    return $sum;
}

sub lifetimes {
    my ($x) = @_;
    my ($sum, @closures) = 0;
    for my $i (1 .. 20) {
        my $value = $i + $x;
        my $guard = $x < 0 && bless [], 'Mortal';
        if ($x < 0) { push @events, $i; push @closures, sub { $value++ } }
        $sum += $value;
    }
    return $sum, map { $_->() } @closures;
}

sub aliases {
    my $sum = 0;
    for my $i (1 .. 20) { $sum += $_[0] * $i }
    return $sum;
}

tie my $tied, 'Logged', 5;
my @odd = \(
    -3, 2.5, -0.0, 1e15, 9007199254740993, 9223372036854775807, 18446744073709551615, 9**9**9, '12', '3 apples',
    "\x{263a}", undef, bless([], 'Overloaded'), $tied
);
$SIG{__WARN__} = sub { push @events, $_[0] };
$| = $Data::Dumper::Useqq = 1;

for my $name (qw(integers floats bits arrays hashes strings recursion methods frames lifetimes aliases)) {
    my $case = __PACKAGE__->can($name);
    @events = ();
    for my $value ((map { \$_ } 1 .. 3000), @odd) {
        push @events, eval { $case->($$value) }, $@, $dynamic;
    }
    print "$name: ", Digest::MD5::md5_hex(Dumper(\@events) =~ s/\(0x\w+\)//gr), "\n";
}
