# `use types` and `use perltypes`: Perl::Types with the outermost container first, and the exports of its CPAN release.
package Faster::Types::Released;
use strict;
use warnings;

use Carp         ();
use Data::Dumper ();
use English      ();
use POSIX        ();

require Faster::Types;

sub enable {
    my ($package, $file, $line) = caller;
    Faster::Types::enable('T', 'TRACE', $package, $file, $line);
    no warnings 'once';
    local $Exporter::ExportLevel = 1;
    $_->import for qw(Carp Data::Dumper POSIX);
    English->import('-no_match_vars');
    return;
}

no warnings 'once';
*types::import   = *perltypes::import   = \&enable;
*types::unimport = *perltypes::unimport = \&Faster::Types::disable;

1;
