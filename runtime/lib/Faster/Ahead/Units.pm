# The requests that would compile the subs of a program, and what it has loaded, for cli/ahead/units.ts.
package Faster::Ahead::Units;
use strict;
use warnings;

require Faster::Ahead::Subs;

sub requests {
    my ($sub, @pairs) = @_;
    my @units;
    while (my ($key, $payload) = splice @pairs, 0, 2) {
        push @units, { %$sub, key => $key, payload => $payload, cached => Faster::Jit::is_cached($key) ? \1 : \0 };
    }
    return @units;
}

# Those of the main program's loops, of every typed sub, and of the named subs and their loops in the wanted files.
sub units {
    my ($main, $wanted) = @_;
    my %typed = Faster::Jit::payloads();
    my @units = requests({ name => 'main::(file)', file => $main, line => 1 }, Faster::Jit::loop_payloads());
    for my $sub (Faster::Ahead::Subs::named()) {
        my $code = delete $sub->{code};
        next if !$wanted->($sub->{file}) && !Faster::Ahead::Subs::declares_types($code);
        push @units, requests($sub, Faster::Jit::payloads($code), $wanted->($sub->{file}) ? Faster::Jit::loop_payloads($code) : ());
    }
    push @units, requests({ name => '__ANON__', file => $main, line => 0 }, map { $_ => $typed{$_} } sort keys %typed);
    my %seen;
    return grep { !$seen{ $_->{key} }++ } @units;
}

# A file that came with perl or was installed for it will be there wherever that perl is.
sub is_installed {
    my ($path, $directories) = @_;
    return grep { index($path, "$_/") == 0 } @$directories;
}

sub describe {
    my ($main, $loaded) = @_;
    my @installed = split /:/, $ENV{FASTER_AHEAD_INSTALLED} // '';
    my %own       = map { $_ => $loaded->{$_} } grep { !is_installed($loaded->{$_}, \@installed) && -f $loaded->{$_} } keys %$loaded;
    my %wanted    = map { $_ => 1 } @installed ? ($main, grep { index($_, "$Faster::Runtime::ROOT/runtime/lib/") } values %own) : ();
    no warnings 'once';
    return {
        units     => [units($main, sub { $wanted{ $_[0] } })],
        modules   => \%own,
        xsModules => \@DynaLoader::dl_modules,
    };
}

1;
