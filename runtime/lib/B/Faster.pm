# perl -MO=Faster: writes the C that the JIT would compile. The manual is B/Faster.pod.
package B::Faster;
use strict;
use warnings;

require Faster::Runtime;

our $VERSION = '0.1.0';

my $USAGE = "usage: perl -MO=[-q,|-qq,]Faster[,-v][,-oFILE][,-D{a|i|o|x}] PROGRAM\n";

# A string in place of a sub is how a back end reports an error to O.
sub compile {
    my @words = @_;
    my %options = (debug => '');
    while (defined(my $word = shift @words)) {
        if    ($word eq '-v')               { $options{verbose} = \1 }
        elsif ($word =~ /\A-o(.*)\z/s)      { $options{output} = length $1 ? $1 : shift @words // return "B::Faster: -o needs a file\n$USAGE" }
        elsif ($word =~ /\A-D([aiox]+)\z/) { $options{debug} .= $1 }
        else                                { return "B::Faster: unknown option '$word'\n$USAGE" }
    }
    return "B::Faster: $Faster::Runtime::ERROR\n" if !Faster::Runtime::load();
    return sub { write_c(%options) };
}

sub write_c {
    my %options = @_;
    require Faster::Ahead::Units;
    require JSON::PP;
    my $main    = $0;
    my $request = JSON::PP->new->ascii->encode({ %options, units => [Faster::Ahead::Units::units($main, sub { $_[0] eq $main })] });

    my $node = $ENV{FASTER_NODE} || 'node';
    local ($SIG{PIPE}, $SIG{CHLD}) = ('IGNORE', 'DEFAULT');
    no warnings 'exec';
    open my $compiler, '|-', $node, "$Faster::Runtime::ROOT/dist/cli/emit-c.js"
        or die "B::Faster: cannot run $node (set FASTER_NODE to Node's path): $!\n";
    print {$compiler} $request;
    close $compiler or die "B::Faster: no C was written\n";
    return;
}

1;
