# Strings built in hot code keep copy-on-write copies apart, and read a target that is also an operand in time.
use strict;
use warnings;
$SIG{__WARN__} = sub { print "warn: $_[0]" };
sub build {
    my ($s, $n) = @_;
    my $copy = $s;
    $s .= $s;
    $s = "<$s|$n|$s>";
    $s = $n . $s;
    $s .= substr($s, 1, 3) . $s if length $s < 40;
    substr($copy, 0, 1) = '#' if length $copy;
    return "$s $copy $_[0]";
}
sub scan { my ($s) = @_; my $t = 0; for my $i (0 .. length($s)) { $t += ord substr $s, $i, 1; chop $s if $i == 2 } return $t }
sub cut { my ($s, $at, $length) = @_; return substr $s, $at, $length }
sub order { return ($_[0] lt $_[1]) . '/' . ($_[0] eq $_[1]) . '/' . ($_[0] cmp $_[1]) . '/' . index($_[0], $_[1]) }
sub grow { my $s = ''; for my $i (1 .. 3) { $s .= chr $_[0] + $i } return $s }
sub show { print map({ sprintf('%vx', $_ // 'undef') . (utf8::is_utf8($_) ? 'u ' : ' ') } @_), "\n" }
build("ab$_", $_), scan('abcdef'), cut('abcdef', $_ % 4, 2), order("a$_", 'a5'), grow(65) for 1 .. 4000;
my $wide = substr "\xe9\x{100}", 0, 1;
show(build(@$_)) for [ '', '' ], [ "\xe9", "\x{100}" ], [ $wide, 1.5 ], [ 1e21, -0.5 ], [ "a\0b", undef ];
print scan($_), "\n" for '', "\xff\x80z", "a\x{263a}bcd", 12345;
show(map { cut('abcdef', @$_) } [ 6, 1 ], [ 7, 1 ], [ -2, 9 ], [ -9, 4 ], [ -9, 2 ], [ 2, -1 ], [ 4, -5 ], [ 1, ~0 ], [ ~0, 1 ], [ 1.9, 1.9 ], [ 1, undef ]);
print order(@$_), "\n" for [ "\xe9", $wide ], [ "\xff", "\x{100}" ], [ "a\0", 'a' ], [ '', '' ], [ 10, 9 ], [ 1.0, '1' ];
show(grow($_)) for 126, 253, -2;
