# Options for Inline::C that turn OpenMP on and include the PerlOMP_ macros and functions.
package OpenMP::Simple;
use strict;
use warnings;
use Config;
use File::Basename qw(dirname);
use File::Spec;

our $VERSION = '0.2.6';

# Absolute, since Inline::C builds in another directory.
my $HEADERS = File::Spec->rel2abs(dirname(__FILE__));

sub Inline {
    my (undef, $language) = @_;
    return undef if defined $language && $language ne 'C';

    # The option passes through make and then the shell.
    my $quoted = $HEADERS =~ s/'/'\\''/gr =~ s/\$/\$\$/gr;
    return {
        CCFLAGS      => "$Config{ccflags} -fopenmp",
        LDDLFLAGS    => "$Config{lddlflags} -fopenmp",
        INC          => "-I'$quoted'",
        AUTO_INCLUDE => qq{#include "$HEADERS/openmp-simple.h"\n},
    };
}

1;
