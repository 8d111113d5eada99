# Logical operators return an operand, not a truth value, and strings and floats have perl's own truth.
use strict;
use warnings;
$SIG{__WARN__} = sub { print "warn: $_[0]" };
sub logic {
    my ($p, $q) = @_;
    my ($or, $and, $defined) = ($p) x 3;
    $or ||= $q;
    $and &&= $q;
    $defined //= $q;
    return ($p || $q, $p && $q, $p // $q, !$p, !!$q, ($p xor $q), $p ? 'y' : 'n', $or, $and, $defined);
}
sub implicit { my ($p) = @_; if ($p) {'yes'} }
sub unless_so { my ($p) = @_; unless ($p) {'no'} }
sub chain { return $_[0] < $_[1] <= $_[2] }
sub sizes { my ($v, $h) = @_; return (@$v && 'full', !@$v, %$h ? 1 : 0, scalar(%$h) || 'empty', @$v || 'none') }
sub pick { my ($p, $q, $first) = @_; ($first ? $p : $q) += 5; return "$p $q" }
for my $i (1 .. 4000) { my @r = (logic($i % 3, 2), implicit($i % 2), unless_so($i % 2), chain(1, $i, 9), sizes([1], { a => 1 }), pick(1, 2, $i % 2)) }
sub show { print join(',', map { $_ // 'undef' } @_), "\n" }
for my $value (0, 0.5, '0', '0.0', '00', '', ' ', '0E0', undef, -sin(9**9**9), 1e-320, !1, 1 << 63, *STDOUT) {
    show(logic($value, 'q'), implicit($value), unless_so($value));
}
show(chain(1, 2, 2), chain(2, 1, undef), chain(1, 1.5, 1.25), sizes([], {}), pick(0.5, '7', ''));
