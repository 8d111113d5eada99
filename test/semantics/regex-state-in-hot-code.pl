# Captures belong to the innermost scope that matched, also through inlined calls, loops and recursion.
use strict;
use warnings;
$SIG{__WARN__} = sub { print "warn: $_[0]" };
sub digits { return $_[0] =~ /(\d+)/ ? $1 : 'none' }
sub current { return $1 // 'undef' }
sub late { 'zz' =~ /(z)/; my ($copy) = @_; return $copy }
sub tokens {
    my ($text) = @_;
    my $out = '';
    while (1) {
        if    ($text =~ /\G(\d+)/gc)    { $out .= 'n' . ($1 + 1) }
        elsif ($text =~ /\G([a-z]+)/gc) { $out .= 'w' . digits("x7") . $1 . current() . late($1) }
        elsif ($text =~ /\G./gcs)       { $out .= pos $text }
        else                            {last}
    }
    return $out . current();
}
sub stale { my $out = ''; for my $word (@_) { $word =~ /^(a)(b)?/; $out .= ($1 // '-') . ($2 // '-') } return $out }
sub swap { (my $s = $_[0]) =~ s/(\w)(\d)/digits("q$2$2") . $1/ge; return $s }
sub dynamic { my ($text, $pattern) = @_; my @all = $text =~ /$pattern/g; return "@all" }
'outer' =~ /(out)/;
tokens('ab 12'), stale('ab', 'a'), swap('a1'), dynamic('a1b2', '\d') for 1 .. 4000;
binmode STDOUT, ':utf8';
print tokens($_), " $1\n" for 'ab 12', '', "\x{263a}9 x", 1e21, '99999999999999999999';
print stale('x', 'ab', 'x', 'a', 'x'), ' ', swap('a1 b2 cc'), " $1\n";
print dynamic('a1b2out', $_), "\n" for qr/(\w)(\d)/, '[ab]', '';
