# A map or grep meets an item that native code cannot handle after it has done some, and perl finishes it.
use strict;
use warnings;
$SIG{__WARN__} = sub { print "warn: $_[0]" };
sub successors { map { $_ + 1 } @_ }
sub large      { grep { $_ > 1 } @_ }
sub ratios     { my ($low, $high) = @_; map { my $top = $_; map { $top / $_ } $low .. $high } 1, 2 }
for my $turn (1 .. 5006) {
    my @items = (1, 2, $turn <= 5000 ? 3 : (undef, 'az', 1.5)[ $turn % 3 ], 4);
    my @found = (successors(@items), large(@items), scalar(large(@items)), eval { ratios($turn > 5003 ? -1 : 1, 2) });
    print "@found | @{[ map { $_ // 'undef' } @items ]} $@\n" if $turn >= 5000;
}
