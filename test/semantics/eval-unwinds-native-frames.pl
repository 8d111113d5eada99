# A die unwinds through hot loops and inlined calls to the right eval, with $@, handlers and locals as usual.
use strict;
use warnings;
$SIG{__WARN__} = sub { print "warn: $_[0]" };
our $level = 0;
my $trace = '';
package Noisy { sub DESTROY { $trace .= "d$level"; eval { die "inside\n" } } }
sub risky { my ($n) = @_; local $level = $level + 1; my $guard = bless [], 'Noisy'; die { code => $n } if $n % 1000 == 0; return 10 / ($n - 4500) }
sub twice { my $t = 0; for my $k (0, 1) { $t += risky($_[0] + $k) } return $t }
sub shielded {
    my ($n) = @_;
    my $stage = 1;
    my @got = eval { $stage++; my $v = twice($n); $stage++; return ($v, 1) if $n % 2; ($v) };
    return "$stage " . @got . ' ' . (ref $@ ? $@->{code} : $@);
}
my ($good, $skipped) = (0, 0);
for my $i (1 .. 5000) {
    $trace = '';
    local $SIG{__DIE__} = sub { $trace .= "h$^S$level" } if $i > 4400;
    my $result = shielded($i);
    print "$i $result $trace $level\n" if $result !~ /^3 \d $/;
    no warnings 'exiting';
    eval { $skipped++; next if $i % 3; $good++; eval { die "inner\n" if $i == 4998; 1 } or die "outer $@"; 1 } or print $@;
    last if $i == 4998;
}
print "$good $skipped $@";
