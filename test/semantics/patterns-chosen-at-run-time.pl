# Patterns from qr// objects and strings, matched in scalar and list context: captures after a failure, a pattern that
# changes, one that runs code, and an empty one.
use strict;
use warnings;
local $SIG{__WARN__} = sub { print "warning: $_[0]" };

sub parts {
    my ($text, $pattern) = @_;
    my ($word, $number) = $text =~ $pattern or return 'no match';
    return "$word/" . ($number // 'undef');
}
sub all      { my ($text, $pattern) = @_; return join ',', $text =~ /$pattern/g }
sub prefixed { my ($text, $prefix, $rest) = @_; return $text =~ /^$prefix$rest/ ? "<$&>" : '-' }
sub captures {
    my ($pattern, @texts) = @_;
    my $seen = '';
    for my $text (@texts) {
        $seen .= $text =~ $pattern ? 'y' : 'n';
        $seen .= $1 // 'undef';
    }
    return $seen;
}

my @patterns = (qr/([a-z]+)(\d+)?/, qr/(?i)(B)(\d)/);
my $digits   = qr/\d+/;
my $digest   = 0;
for my $i (1 .. 6000) {
    my $text   = $i % 3 ? "ab$i c" : $i;
    my $result = join ' ', parts($text, $patterns[$i % 2]), all($text, $digits), prefixed($text, 'ab', $digits),
        captures($patterns[0], 'a', $text, '!'), scalar(() = $text =~ /\d/g), $text =~ /c/;
    $digest = ($digest * 31 + unpack '%32C*', $result) % 1_000_000_007;
    print "$result\n" if $i > 5996;
}
print "$digest\n";

my $runs = 0;
print parts('ab1', $_), "\n" for qr/(a)(?{ $runs++ })/, '(.)b(.)', qr/(\x{100})|(b)/, qr/b/, qr/\G(a)(x)?/;
print "$runs\n";
print prefixed('abc', $_, 'c'), "\n" for 'ab', 'a.', 'b', 7;
print all('a1b22', $_), "\n" for qr/(\D)(\d)/, qr/x/, '';
print eval { prefixed('a', '(', '') } // $@;
{
    package Loud;
    use overload qr => sub { print "overloaded\n"; qr/(l)(o)/ };
}
print parts('hello', bless qr/(h)(e)/, 'Loud'), "\n";
