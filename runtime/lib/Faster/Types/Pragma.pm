# `use Perl::Types`. The manual is Perl/Types.pod.
package Perl::Types;

our $VERSION = '0.210';

require Faster::Types;

sub import {
    Faster::Types::enable('P', 'TRACE', caller);

    # What `use strict; use warnings;` does, without the millisecond that loading them takes.
    $^H |= 0x7e2;
    ${^WARNING_BITS} = (${^WARNING_BITS} // '') | "\x55" x 32;
    return;
}

sub unimport { return Faster::Types::disable() }

1;
