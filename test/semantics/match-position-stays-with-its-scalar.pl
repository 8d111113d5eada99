# pos() belongs to one scalar: a copy starts at the beginning, however late the copy is really made.
use strict;
use warnings;
sub take { $_[0] =~ /\G(.)/gc ? $1 : '$' }
sub peek { $_[0] =~ /\G(.)/   ? $1 : '$' }
sub same { $_[0] }
sub scan {
    my $text = "abc$_[0]";
    my $out  = take($text) . take($text);
    my $copy = $text;
    $out .= peek($copy) . peek($text) . peek(same($text)) . take($copy);
    $text .= 'z';
    return $out . take($text) . pos($copy);
}
my %seen;
$seen{ scan($_) }++ for 1 .. 5000;
print "$seen{$_}: $_\n" for sort keys %seen;
