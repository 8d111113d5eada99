# Formats that native code does itself, and those that it leaves to perl: rounding at ties, signs, padding, wide
# characters, numbers in strings, and arguments that warn.
use strict;
use warnings;
local $SIG{__WARN__} = sub { print "warning: $_[0]" };

sub render { my ($format, $value) = @_; return sprintf $format, $value }
sub line   { return sprintf '%-6s|%5d|%05d|%x|%8.3f|%s%%', @_ }

my $digest = 0;
for my $i (1 .. 6000) {
    my $text = line("n$i", $i - 3000, 40 - $i, $i * 977, ($i - 3000) / 16, $i / 7);
    $text .= render('%.' . (1 + $i % 9) . 'f', ($i - 2000) * 1.0005 / 10**($i % 7));
    $text .= render('%d', "$i");
    $digest = ($digest * 31 + unpack '%32C*', $text) % 1_000_000_007;
    print "$text\n" if $i % 500 == 0;
}
print "$digest\n";

binmode STDOUT, ':utf8';
my @values = (0, -0.0, 0.5, 2.5, 0.125, -0.004, 0.045, 1e-300, 999999999.9999, 1e9, -7, ~0, 1e20, 9**9**9, '12', '1.5',
    '', "\xe9", "\x{100}");
for my $format (qw(%d %3d %-3d| %03d %+d %.2d %x %b %.0f %.2f %07.2f %-7.1f| %e %g %s %3s %03s %.1s %%%s), '%#o', "\xe9%s\xe9") {
    print "$format: ", join(' ', map { my $value = $_; render($format, $value) } @values), "\n";
}
print render($_, 65), "\n" for '%c', '%vd', '%1$s%1$s', '%s %s', 'none', '%z', '%';
print render('%s', undef), "\n";

# A string that was read as a number takes part in bit operations as one; its source does not.
my %row = (size => '12');
sub size { return $row{size} }
for my $i (1 .. 6000) {
    my $copy = $row{size};
    my $text = sprintf '%d %d', $copy, size();
    print $copy | '3', ' ', $row{size} | '3', " $text\n" if $i % 3000 == 0;
}
