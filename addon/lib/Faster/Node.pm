package Faster::Node;

# First in the file, so that the code sees no variable and no pragma of ours.
sub _evaluate { package main; return eval shift }

use strict;
use warnings;

sub _eval {
    local $@;
    my @values = wantarray ? &_evaluate : scalar &_evaluate;
    return wantarray ? @values : $values[0] unless ref $@ || length $@;
    local $SIG{__DIE__};    # It has seen this exception already.
    die $@;
}

sub _use {
    my $module = shift;
    require( $module =~ s{::}{/}gr . '.pm' );
    my $import = $module->can('import') or return;
    package main;
    $module->$import(@_);
    return;
}

sub _watch {
    die "Cannot watch for edits: $Faster::Runtime::ERROR\n" if !Faster::Runtime::load();
    no warnings 'once';
    $Faster::Watch::on_edit = sub { _emit( edit => buffer(shift) ) };
    Faster::Watch::enable();
    _poll();
    return;
}

sub buffer {
    my $bytes = "$_[0]";
    utf8::downgrade( $bytes, 1 ) or _croak('Wide character in Faster::Node::buffer');
    return bless \$bytes, 'Faster::Node::Buffer';
}

sub text {
    my $text = "$_[0]";
    utf8::upgrade($text);
    return $text;
}

sub _croak {
    my ( undef, $file, $line ) = caller 1;
    die "$_[0] at $file line $line.\n";
}

1;

__END__

=head1 NAME

Faster::Node - say what a Perl value becomes in JavaScript

=head1 SYNOPSIS

    return Faster::Node::buffer($digest);
    return Faster::Node::text("caf\xe9");
    return Faster::Node::typed( Float64Array => \@samples );

=head1 DESCRIPTION

Every interpreter that Node's C<Perl.start> makes has this module loaded.

=over

=item buffer(BYTES)

A Buffer, even when all the bytes are ASCII.

=item text(STRING)

A string, even when Perl holds it as Latin-1 bytes.

=item typed(NAME, ARRAYREF)

Marks the array to become the named typed array, and returns the reference.

=back

=cut
