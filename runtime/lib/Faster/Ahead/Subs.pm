# Finds the subs that a file defines.
package Faster::Ahead::Subs;
use strict;
use warnings;

use B ();

require Faster::Types::Signature;

sub packages {
    my ($package, $seen) = @_;
    my $stash = do { no strict 'refs'; \%{"${package}::"} };
    return if $seen->{$stash}++;
    my $prefix = $package eq 'main' ? '' : "${package}::";
    return $package, map { /\A(.+)::\z/s ? packages("$prefix$1", $seen) : () } sort keys %$stash;
}

# Every named sub with a body, once each, as { name, code, file, line }.
sub named {
    my %seen;
    return map {
        my $cv        = B::svref_2object($_->[1]);
        my $signature = !$seen{$$cv}++ && Faster::Types::Signature::of($cv);
        $signature ? { name => name_of($cv), code => $_->[1], file => $signature->{cop}->file, line => $signature->{cop}->line } : ();
    } map { Faster::Types::Signature::subs_in($_) } packages('main', {});
}

sub declares_types {
    my ($code) = @_;
    return grep { $_->FLAGS & B::SVpad_TYPED } B::svref_2object($code)->PADLIST->NAMES->ARRAY;
}

sub name_of {
    my ($cv) = @_;
    my $glob = $cv->GV;
    return $glob->isa('B::GV') && ${ $glob->STASH } ? $glob->STASH->NAME . '::' . $glob->NAME : '__ANON__';
}

1;
