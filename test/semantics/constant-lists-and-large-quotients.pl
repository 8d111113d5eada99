# Folded ranges and list constants are copied before they are changed, an empty array's size is a string too, and
# integers of 64 bits meet division and fractions.
use v5.36;
no warnings 'experimental::builtin';
use constant COLOURS => qw(red green blue);
use constant STEPS   => (4, 5, 6);
$SIG{__WARN__} = sub { print "warn: $_[0]" };
sub bump { return map { ++$_ } @_ }
sub kind ($n) { return builtin::created_as_number($n) ? 'number' : 'string' }
my ($sum, $text, %kinds) = (0, '');
for my $i (1 .. 6000) {
    $sum += $_ for map { $_++ * $i } 0 .. 2;
    for my $step (reverse STEPS) { $sum += ++$step }
    $sum += $_ for bump(1 .. 3), bump($i + 1, $sum % 7);
    $text = join '', (map { $_ .= $i } COLOURS), grep { $_ ne 'b' } 'a' .. 'c';
}
say "$sum $text @{[COLOURS]} @{[STEPS]}";
for my $period (5500, 3) {
    for my $i (1 .. 6000) { my @items = (1) x ($i % $period); my $n = @items; $kinds{ kind($n) }++; $sum += $_ for 1 .. $n % 4 }
}
say join ' ', $sum, map {"$_=$kinds{$_}"} sort keys %kinds;
for my $i (1 .. 6000) { my $end = $i == 5800 ? 'x' : $i == 5900 ? '2.5' : '03'; for my $k (1 .. $end) { $sum += $k } }
say $sum;
my ($state, $mean, $scaled) = (88172645463325252, 0, 0);
for my $i (1 .. 6000) {
    $state ^= $state << 13;
    $state ^= $state >> 7;
    $state ^= $state << 17;
    my $word  = $i % 1900 ? $state | 1 : $state & ~0xfffff;
    my $scale = $i == 5990 ? 1 : 2**-64;
    $mean   += ($state >> 11) / 9007199254740992 + $word / 2**64;
    $scaled += $word * $scale;
    my @quotients = ($word / 4, ($word >> 1) / -2, $word / sqrt 16, 7 / $word);
    say "@quotients" if $i % 950 == 0;
}
printf "%.17g %.17g\n", $mean, $scaled;
for my $i (1 .. 6000) {
    for my $step (-1, 0, 1) { for my $name (qw(a 7)) { $sum += $step * $i + length $name } }
    for my $step (-1, -2) { $sum += $i % 2000 ? $step : ++$step }
    eval { for my $step (1, 2) { $sum += $i % 2999 ? $step : (bump($step))[0] } 1 } or print $@;
}
say $sum;
