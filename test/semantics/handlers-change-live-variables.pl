# A warning handler, destructor or tie that runs inside a hot loop sees and changes its live variables.
use strict;
use warnings;
$SIG{__WARN__} = sub { print "warn: $_[0]" };
package Hook { sub TIESCALAR { bless [ $_[1] ] } sub FETCH { $_[0][0]->() } sub DESTROY { $_[0][1]->() if $_[0][1] } }
sub run {
    my ($kind) = @_;
    my ($sum, $step, $limit, $i, $seen) = (0, 1, 5000, 0, '');
    my @data = (1) x 5001;
    my $meddle = sub { $seen .= "$i:$sum "; ($step, $limit) = (0.5, 4995); $data[4992] = 100; push @data, (2) x 9000; 3 };
    local $SIG{__WARN__} = $meddle;
    $data[4990] = undef                           if $kind eq 'undef';
    $data[4990] = '1x'                            if $kind eq 'text';
    tie $data[4990], 'Hook', $meddle              if $kind eq 'tie';
    my @slots = (0) x 5001;
    $slots[4990] = bless [ 0, $meddle ], 'Hook' if $kind eq 'destroy';
    for ($i = 0; $i < $limit; $i++) { $slots[$i] = $i; $sum += $step * $data[$i] + $step }
    return "$kind $seen$sum $i";
}
print run($_), "\n" for qw(plain plain undef text tie destroy);
sub fatal { use warnings FATAL => 'all'; my $n = 0; eval { $n += $_ for @_ }; return "$n $@" }
print fatal((1) x 5000, $_, 1), "\n" for 1, undef, 'z';
