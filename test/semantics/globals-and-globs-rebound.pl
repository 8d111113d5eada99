# Hot code that names a package variable or sub follows glob assignment, local, undef and stash edits.
use strict;
use warnings;
$SIG{__WARN__} = sub { print "warn: $_[0]" };
no warnings qw(redefine once);
our ($rate, @table, %names) = (2, 1, 2, 3);
%names = (k => 1);
sub helper { return 1 }
sub rebind { $_[0]->() if $_[0] }
sub run {
    my ($act) = @_;
    my $sum = 0;
    for my $i (1 .. 4000) { $sum += $rate * $table[1] + $names{k} + helper(); rebind($i == 3990 && $act) }
    return $sum;
}
my $other = 10;
print eval { run($_) . "\n" } // $@
    for undef, sub { $rate = 2.5 }, sub { *rate = \$other }, sub { $other++ }, sub { *table = [ 5, 6 ] },
    sub { *names = { k => 7 } }, sub { local *rate = \1 }, sub { *helper = sub { $rate++ } }, sub { undef &helper },
    sub { }, sub { *helper = \&CORE::time if 0; *helper = sub () {4} };
*helper = sub {3};
{ local ($rate, @table) = (1, 0, 1); print run(undef), "\n" }
print run(sub { *rate = *table }), "\n" if defined(our $table = 4);
print run(sub { delete $main::{helper} }), "\n";
