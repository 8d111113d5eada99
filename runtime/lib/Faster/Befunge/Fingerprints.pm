# Fingerprints: libraries that give meanings to the letters A to Z. Each letter of each pointer has a stack of them.
package Faster::Befunge::Fingerprints;
use strict;
use warnings;
use integer;

sub pushing {
    my ($value) = @_;
    return sub { $_[1]->push_cells($value) };
}

# An instruction that pops `count` cells and pushes what `function` makes of them.
sub computing {
    my ($count, $function) = @_;
    return sub { $_[1]->push_cells($function->($_[1]->pop_cells($count))) };
}

sub remainder {
    my ($dividend, $divisor) = @_;
    return $divisor ? $dividend % $divisor : 0;
}

# Takes the sign of the divisor.
sub floored_remainder {
    my ($dividend, $divisor) = @_;
    my $rest = remainder($dividend, $divisor);
    return $rest != 0 && ($rest < 0) != ($divisor < 0) ? $rest + $divisor : $rest;
}

sub make_reference {
    my ($machine, $pointer) = @_;
    my $count = push @{ $machine->{references} }, [ $pointer->pop_cells(2) ];
    return $pointer->push_cells($count - 1);
}

sub follow_reference {
    my ($machine, $pointer) = @_;
    my $index  = $pointer->pop_cell;
    my $vector = $index >= 0 && $machine->{references}[$index];
    return $vector ? $pointer->push_cells(@$vector) : $pointer->reflect;
}

my %ROMAN = (I => 1, V => 5, X => 10, L => 50, C => 100, D => 500, M => 1000);

my %FINGERPRINTS = (
    BOOL => {
        A => computing(2, sub { $_[0] & $_[1] }),
        N => computing(1, sub { ~$_[0] }),
        O => computing(2, sub { $_[0] | $_[1] }),
        X => computing(2, sub { $_[0] ^ $_[1] }),
    },
    MODU => {
        M => computing(2, \&floored_remainder),
        R => computing(2, \&remainder),
        U => computing(2, sub { abs remainder(@_) }),
    },
    NULL => { map { ($_ => sub { $_[1]->reflect }) } 'A' .. 'Z' },
    REFC => { R => \&make_reference, D => \&follow_reference },
    ROMA => { map { ($_ => pushing($ROMAN{$_})) } keys %ROMAN },
);
my %BY_ID = map { (unpack('N', $_) => $FINGERPRINTS{$_}) } keys %FINGERPRINTS;

sub pop_id {
    my ($pointer) = @_;
    my $count     = $pointer->pop_cell;
    my $id        = 0;

    # Eight zeros shift any cell out, so there is no need to pop more from an empty stack.
    $count = $pointer->{depth} + 8 if $count > $pointer->{depth} + 8;
    $id    = $id * 256 + $pointer->pop_cell for 1 .. $count;
    return $id;
}

sub load {
    my (undef, $pointer) = @_;
    my $id      = pop_id($pointer);
    my $letters = $BY_ID{$id} or return $pointer->reflect;
    push @{ $pointer->{meanings}{$_} }, $letters->{$_} for keys %$letters;
    return $pointer->push_cells($id, 1);
}

sub unload {
    my (undef, $pointer) = @_;
    my $letters = $BY_ID{ pop_id($pointer) } or return $pointer->reflect;
    pop @{ $pointer->{meanings}{$_} } for keys %$letters;
    return;
}

sub execute {
    my ($machine, $pointer, $op) = @_;
    my $meaning = $pointer->{meanings}{ chr $op }[-1] or return $pointer->reflect;
    return $meaning->($machine, $pointer);
}

1;
