# Signals, the number of threads, and reordered sums.
use strict;
use warnings;

sub count_primes {
    my ($last) = @_;
    my $count = 0;
    for my $n (2 .. $last) {
        my $divisor = 2;
        $divisor++ while $divisor * $divisor <= $n && $n % $divisor;
        $count++ if $divisor * $divisor > $n;
    }
    return $count;
}

# Quarters add up exactly in any order.
sub quarters {
    use if $INC{'Faster.pm'}, Faster => 'reassociate';
    my ($last) = @_;
    my $sum = 0.25;
    for my $n (1 .. $last) { $sum += $n % 1000 * 0.25 }
    return $sum;
}

my $case = shift;
count_primes(30), quarters(30) for 1 .. 200;
if ($case eq 'alarm') {
    local $SIG{ALRM} = sub { die "alarm\n" };
    alarm 1;
    print eval { count_primes(2_000_000_000) } // $@;
}
$ENV{OMP_NUM_THREADS} = 3 if $case eq 'environment';
print $case eq 'reassociate' ? quarters(2_000_000) : count_primes(30000), "\n";
