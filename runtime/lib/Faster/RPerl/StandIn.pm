# Faster::StandIn for the files of RPerl. RPerl's source tree is often on the path for the sake of its examples, by
# people who could not install it: a tree whose own dependencies are missing is not a copy to give way to.
package Faster::RPerl::StandIn;
use strict;
use warnings;

require Faster::StandIn;

sub load {
    my ($file, $fallback) = @_;
    my $copy = Faster::StandIn::installed($file);
    my $lib  = defined $copy ? substr $copy, 0, -length $file : undef;
    return Faster::StandIn::load($file, $fallback)
        if !$lib || !-f "$lib../Makefile.PL" || !-f "${lib}RPerl/Grammar.pm" || Faster::StandIn::installed('Inline/CPP.pm');
    require $fallback;
    return 1;
}

1;
