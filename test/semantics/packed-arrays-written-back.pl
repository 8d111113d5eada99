# An array that a hot loop works on keeps its holes, strings, shared and read-only elements and references to them.
use strict;
use warnings;
$SIG{__WARN__} = sub { print "warn: $_[0]" };
sub double { my ($v) = @_; for my $r (1 .. 30) { for my $i (0 .. $#$v) { $v->[$i] = $v->[$i] * 2 % 1001 if $i % 3 } } return }
sub rotate { my ($v) = @_; for my $r (1 .. 30) { for my $i (1 .. $#$v) { @$v[ $i - 1, $i ] = @$v[ $i, $i - 1 ] } } return }
sub aliases { return \@_ }
sub show { my ($v) = @_; print join(' ', map { exists $v->[$_] ? $v->[$_] // 'undef' : 'hole' } 0 .. 7, -2, -1), "\n" }
for my $code (\&double, \&rotate) {
    $code->([ 1 .. 200 ]) for 1 .. 3;
    my @v = 1 .. 200;
    my $element = \$v[4];
    $code->(\@v);
    print $element == \$v[4] ? 'same' : 'moved', " $$element\n";
    @v[ 0, 3, 6 ] = ('007', 1.5, undef);
    $code->(\@v);
    show(\@v);
    @v = 1 .. 200;
    delete $v[3];
    $code->(\@v);
    show(\@v);
    my $one = 3;
    my $shared = aliases(1 + $one, $one, $one, map { $_ + 0 } 1 .. 200);
    $code->($shared);
    show($shared);
    @v = 1 .. 200;
    Internals::SvREADONLY($v[199], 1);
    eval { $code->(\@v) };
    print $@;
    show(\@v);
    Internals::SvREADONLY($v[199], 0);
}
sub private { my ($n, $stop) = @_; my @t = (0) x $n; for my $i (1 .. $n) { $t[$i] = $t[ $i - 1 ] + $stop / ($stop - $i) } return "@t[1, -1] " . @t }
print private(6000, $_), "\n" for 7000, 7000.5, 1e300;
print eval { private(6000, 5000) } // $@;
