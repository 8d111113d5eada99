# An assignment or a void delete frees the old referent before the rest of its statement, and before the scope ends.
use strict;
use warnings;
use Scalar::Util 'weaken';
our ($stage, $log);
package Guard {
    sub new     { bless [ $_[1] ] }
    sub DESTROY { $log .= " $_[0][0]\@$stage:" . (caller 0)[2] }
}
sub assigned { my %h = (g => Guard->new('assigned')); $h{g} = undef, $stage++; return }
sub deleted  { my %h = (g => [ Guard->new('deleted') ]); delete $h{g}, $stage++; return }
sub sliced   { my %h = (g => Guard->new('sliced'), n => 1); delete @h{qw(g n)}, $stage++; return }
sub replaced { my $g = Guard->new('old'); $g = Guard->new('new'), $stage++; return }
sub release  { my $lock = Guard->new('lock'); $_[0]{g} = undef }
sub drop     { my $lock = Guard->new('lock'); delete $_[0]{g} }
sub weakened { my $strong = [1]; weaken(my $weak = $strong); $strong = undef, $log .= defined $weak ? ' kept' : ' gone' }
my %seen;
for (1 .. 5000) {
    ($stage, $log) = (0, '');
    assigned(); deleted(); sliced(); replaced(); weakened();
    my @owners = map { +{ g => Guard->new($_) } } qw(released dropped);
    release($owners[0]);
    drop($owners[1]);
    $seen{$log}++;
}
print "$seen{$_}:$_\n" for sort keys %seen;
