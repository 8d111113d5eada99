# Arrays and hashes are cut down while they hold objects, bits are stored into shared and odd strings, and slurpy
# signatures, chained comparisons, isa and POSIX functions meet operands that warn or die.
use v5.36;
use POSIX qw(fmod round trunc tan hypot);
$SIG{__WARN__} = sub { print "warn: $_[0]" };
my ($sum, $trace) = (0, '');
package Noisy { sub DESTROY { $trace .= "$_[0][0] " } }
package Child { our @ISA = 'Noisy' }
sub item ($i, $name) { return $i % 1999 ? $i : bless ["$name$i"], 'Child' }
sub rest ($first, @rest) { $_++ for @rest; return $first + @rest + ($rest[-1] // 0) }
sub named ($first, $second = 2, %options) { return $first + $second + ($options{by} // 0) }
my (@items, %items);
for my $i (1 .. 6000) {
    push @items, map { item($i, $_) } qw(a b c);
    $#items = $i % 5 - 2;
    $sum += $_ for keys @items;
    $sum += defined $items[-1];
    undef @items if $i % 7 == 0;
    $items{$i} = item($i, 'h');
    if ($i % 2) { %items = () } else { undef %items }
    $trace .= '. ' if $i % 1999 == 0;
}
say "$sum $trace";
for my $i (1 .. 6000) { my ($k, @list) = ($i == 5900 ? 2 : 0, 1, 2, 3); $#list = 1; $sum += $list[$k] << 1 }
my $bits = '';
for my $i (1 .. 6000) {
    my ($before, $word) = ($bits, $i == 5900 ? 1234 : $i == 5910 ? "\x{100}" : undef);
    vec($bits, $i % 97, 1) = $i;
    vec($bits, $i % 13, 4) = -$i / 3;
    eval { vec($word, $i == 5920 ? -1 : $i % 3, 16) = $i * 77; 1 } or print $@;
    $sum += ($before ne $bits) + unpack '%32C*', $word // '';
}
say $sum, ' ', unpack 'H*', $bits;
for my $i (1 .. 6000) {
    my @more = $i == 5900 ? ('odd') : $i == 5910 ? (undef, 1) : $i == 5920 ? (1 .. 20) : (by => $i);
    $sum += rest($i) + rest(1, $i, $i % 3) + named($i) + named(1, 1, by => 1, by => $i);
    $sum += eval { named(1, 2, @more) } // print $@;
    $sum += (10 < $i % 50 <= 20) + (1 == ($i == 5930 ? undef : $i % 2) == 1);
    my ($object, $class) = (bless([], $i % 2 ? 'Plain' : 'Other'), $i == 5940 ? undef : 'Plain');
    @Other::ISA = 'Plain' if $i == 5950;
    $sum += $object->isa($class) + UNIVERSAL::isa($i, 'Plain');
    $sum += fmod(-$i, 7.5) + round($i / 4) + trunc(-$i / 3) + tan($i == 5960 ? 'x' : $i) + hypot($i, 3);
}
printf "%.17g\n", $sum;
