# A match in an inlined sub, a block or a map is the last match only inside it, also when native code is left there.
use strict;
use warnings;

sub digits  { my ($text) = @_; return $text =~ /(\d+)/ ? $1 + 1 : 0 }
sub is_mark { my ($char) = @_; return $char =~ /[.!?]/ ? 1 : 0 }
sub seen    { return $1 }

sub words {
    my ($text) = @_;
    my $count = 0;
    while ($text =~ /\G\s*(\w+)/gc) {
        next if length($1) == 1;
        $count += length $1;
    }
    return $count + (pos($text) // 0);
}

sub round {
    my ($text, $char) = @_;
    my $out = '';
    if ($text =~ /^(\w)/) {
        $out .= digits($text) . ":$1";
        { $out .= $1 if $text =~ /(\w)$/ }
        $out .= seen() . join '', map { /(b)/ ? $1 : "-$1" } 'abc', 'xyz', $text;
        $out .= is_mark($char) . words($text) . $1;
    }
    return $out;
}

my %counts;
$counts{ round("item $_ a bc", substr 'a.b!', $_ % 4, 1) =~ tr/0-9//dr }++ for 1 .. 4000;
print "$_ $counts{$_}\n" for sort keys %counts;

local $SIG{__WARN__} = sub { print "warned: $_[0]" };
binmode STDOUT, ':utf8';
print round(@$_), "\n" for [ "\x{100}b 7", '?' ], [ 'n 99999999999999999999', undef ], [ 12.5, 3 ], [ 'b' x 40_000, '..' ];

sub slow { my ($text) = @_; return $text =~ /^(a*)*\1(a|aa)+\2[bc]$/ ? 1 : 0 }
my $hits = 0;
$hits += slow('aaab') for 1 .. 4000;
local $SIG{ALRM} = sub { die "alarm\n" };
# The clock starts late, so that no wait for a compile can change the count.
eval { length($_) > 4 && alarm(1), $hits += slow($_) for ('aaab') x 10, 'a' x 200 . 'd' };
print "$hits $@";
