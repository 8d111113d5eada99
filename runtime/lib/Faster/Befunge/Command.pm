# The Perl side of `faster befunge`.
package Faster::Befunge::Command;
use strict;
use warnings;
use Faster::Befunge::IO;
use Faster::Befunge::Labels;
use Faster::Befunge::Machine;
use Faster::Befunge::Space;

use constant FAILED => 2;

# The options come first, each always present and empty if not given. Returns the exit status.
sub main {
    my ($standard, $trace, $label, $path, @arguments) = @_;
    binmode $_ for \*STDIN, \*STDOUT;
    my $status = eval {
        my $source = Faster::Befunge::IO::read_file($path) // die "cannot read $path: $!\n";
        $standard ||= $path =~ /\.(?:bf|b93)\z/i && Faster::Befunge::Space::fits_93($source) ? 93 : 98;
        my $space   = Faster::Befunge::Space->new($source, torus => $standard == 93);
        my $machine = Faster::Befunge::Machine->new(space => $space, trace => $trace, arguments => [ $path, @arguments ]);
        my $result  = $label eq '' ? $machine->run_program : call_label($machine, $space, $path, $label, @arguments);
        close STDOUT or die "cannot write the output: $!\n";
        $result;
    };
    return $status & 255 if defined $status;

    # Where in Perl the error was raised means nothing to the author of a Befunge program.
    print STDERR 'faster befunge: ', $@ =~ s/ at \Q${\__FILE__}\E line [0-9]+.*/\n/sr;
    return FAILED;
}

sub call_label {
    my ($machine, $space, $path, $label, @arguments) = @_;
    my $labels = Faster::Befunge::Labels::find($space);
    my $known  = join(', ', sort keys %$labels) || 'none';
    my $start  = $labels->{$label} or die "$path has no label '$label' (its labels: $known)\n";
    my @results = $machine->call($label, $start, @arguments);
    print "@results\n" if @results;
    return 0;
}

1;
