# What a value or a variable is at run time: type, types, class, name and scope_type_name_value.
package Faster::Types::Inspect;
use strict;
use warnings;

use builtin qw(blessed reftype);
no warnings 'experimental::builtin';

require Faster::Types;

my $DEPTH = 10;    # also what ends a walk through a cyclic structure

sub scalar_type {
    my ($value) = @_;
    my $flags = Faster::Types::flags($value);
    return $flags & 1 ? 'integer' : $flags & 2 ? 'number' : $flags & 4 ? 'string' : 'unknown';
}

# The words that all these lists end with.
sub common_suffix {
    my ($first, @others) = @_;
    my @common = @{ $first // [] };
    for my $words (@others) {
        my $same = 0;
        $same++ while $same < @common && $same < @$words && $common[-1 - $same] eq $words->[-1 - $same];
        splice @common, 0, @common - $same;
    }
    return @common;
}

# A type is a list of words, innermost first, in which an object's word carries its class.
sub type_name {
    my ($words) = @_;
    return join '_', map { s/ .*//sr } @$words;
}

# Returns the value's type, and its tree.
sub survey {
    my ($value, $depth) = @_;
    return [scalar_type($value)], scalar_type($value) if !ref $value;
    my $kind = reftype $value;
    if (defined(my $class = blessed $value)) {
        my %fields = map { $_ => (survey($value->{$_}, $depth - 1))[1] } $kind eq 'HASH' && $depth > 0 ? keys %$value : ();
        return ["object $class"], { object => { %fields, __CLASS => $class } };
    }
    my $container = { ARRAY => 'arrayref', HASH => 'hashref' }->{$kind} // return ['ref'], 'ref';
    return [$container], $container if $depth <= 0;

    my @keys     = $kind eq 'HASH' ? sort keys %$value : ();
    my @elements = map { [survey($_, $depth - 1)] } $kind eq 'HASH' ? @$value{@keys} : map {$_} @$value;
    my $words    = [grep({ $_ ne 'unknown' } common_suffix(map { $_->[0] } @elements)), $container];
    my @trees    = map { $_->[1] } @elements;
    return $words, { type_name($words) => $kind eq 'HASH' ? { map { $keys[$_] => $trees[$_] } 0 .. $#keys } : \@trees };
}

sub type {
    my ($value, $depth) = @_;
    return type_name((survey($value, $depth // $DEPTH))[0]);
}

sub types {
    my ($value, $depth) = @_;
    my (undef, $tree) = survey($value, $depth // $DEPTH);
    return ref $tree || $tree eq 'unknown' ? $tree : { $tree => undef };
}

sub class { return blessed $_[0] }

sub global_name {
    my ($variable) = @_;
    my @packages = ('main');
    while (defined(my $package = shift @packages)) {
        my $stash = do { no strict 'refs'; \%{"${package}::"} };
        for my $key (sort keys %$stash) {
            next if $key eq 'main::' || ref \$stash->{$key} ne 'GLOB';
            if ($key =~ /(.*)::\z/s) { push @packages, $package eq 'main' ? $1 : "${package}::$1" }
            elsif (*{ $stash->{$key} }{SCALAR} == $variable && $key ne 'ARG' && $key ne '_') { return "\$${package}::$key" }
        }
    }
    return;
}

# These two need the caller's variable itself, and so leave it in @_.
sub name { return (Faster::Types::declaration($_[0]))[1] // global_name(\$_[0]) // '$__NO_VARIABLE_NAME_FOUND' }

sub scope_type_name_value {
    my ($scope) = Faster::Types::declaration($_[0]);
    my ($name, $type) = (name($_[0]), type($_[0]));
    require Data::Dumper;
    require Faster::Types::Format;
    local $Data::Dumper::Indent = 0;
    my $text = Faster::Types::Format::any_to_string($_[0]);
    return $scope ? "$scope $type $name = $text;" : "$name = $text;  # $type";
}

1;
