#!/usr/bin/env perl
# Prints, as JSON, what is needed to compile and link against the perl that runs this script.
use strict;
use warnings;

use Config;
use Text::ParseWords qw(shellwords);

my $lib = __FILE__ =~ s{addon/describe\.pl\z}{runtime/lib}r;
require "$lib/Faster/Runtime.pm";
require "$lib/Faster/Runtime/Locate.pm";

sub string { return '"' . $_[0] =~ s/(["\\\0-\x1f])/sprintf '\\u%04x', ord $1/ger . '"' }
sub list   { return '[' . join(',', map { string($_) } @_) . ']' }

my $core   = "$Config{archlibexp}/CORE";
my %fields = (
    executable  => string($^X),
    abi         => string(Faster::Runtime::abi()),
    threads     => $Config{useithreads} ? 'true' : 'false',
    core        => string($core),
    cc          => list(shellwords($ENV{FASTER_CC} || $Config{cc})),
    ccflags     => list(shellwords($Config{ccflags})),
    libraryPath => list($core, $Config{useshrplib} eq 'true' ? split ' ', $Config{libpth} : ()),
    libs        => list(shellwords($Config{perllibs})),
    caches      => list(Faster::Runtime::cache_directories()),
);
print '{', join(',', map {qq("$_":$fields{$_})} sort keys %fields), "}\n";
