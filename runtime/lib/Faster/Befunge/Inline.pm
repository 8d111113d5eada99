# The Inline language module: each label of the Befunge source becomes a Perl sub.
package Inline::Befunge;
use strict;
use warnings;
use Carp qw(croak);
use Faster::Befunge::Labels;
use Faster::Befunge::Machine;
use Faster::Befunge::Space;

require Inline;    # `use` would run its import, which is for programs.
our @ISA      = ('Inline');
our $VERSION  = '1.1.1';
our @CARP_NOT = qw(Inline Faster::Befunge::Labels Faster::Befunge::Machine);

sub register {
    # With no suffix, Inline neither builds nor stores anything.
    return { language => 'Befunge', aliases => [qw(befunge BEFUNGE bef BEF)], type => 'interpreted', suffix => '' };
}

sub validate {
    my ($self, @options) = @_;
    while (my ($key, $value) = splice @options, 0, 2) {
        croak "Unsupported option found: '$key'." if $key ne 'DEBUG';
        $self->{ILSM}{DEBUG} = $value;
    }
    return;
}

sub build { return }

sub load {
    my ($self) = @_;
    my $space  = Faster::Befunge::Space->new($self->{API}{code});
    my $labels = Faster::Befunge::Labels::find($space);
    croak 'The Befunge source has no label, so it defines no sub. A label looks like ;:name;' unless %$labels;

    # The subs work without the JIT, so a runtime that cannot be loaded is no reason to stop.
    {
        local ($@, $!, $SIG{__DIE__});
        eval { require Faster; Faster->import };
    }

    my $package = $self->{API}{pkg} || 'main';
    my $trace   = $self->{ILSM}{DEBUG};
    for my $name (keys %$labels) {
        my $start = $labels->{$name};
        no strict 'refs';
        *{"${package}::$name"} = sub {
            my $machine = Faster::Befunge::Machine->new(space => $space, trace => $trace, arguments => [$name]);
            my @results = $machine->call($name, $start, @_);
            return wantarray ? @results : $results[-1];
        };
    }
    return;
}

sub info {
    my ($self) = @_;
    my $labels = Faster::Befunge::Labels::find(Faster::Befunge::Space->new($self->{API}{code}));
    return join '', "The following functions have been defined via Inline::Befunge:\n",
        map {"    $_\n"} sort keys %$labels;
}

1;
