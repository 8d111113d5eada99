# RPerl's base class, and the accessors of those that inherit from it.
package Faster::RPerl::Class;
use strict;
use warnings;

# First in the file, so that the generated code sees none of its variables.
sub compile { return eval $_[0] || die $@ }

require Faster::Types::Class;

# Compiled from text, so that each key is a constant and the JIT can inline the accessor as a plain field access.
my %ACCESSORS = (
    '' => {
        'get_%s' => 'my ($self) = @_; return $self->{KEY};',
        'set_%s' => 'my ($self, $value) = @_; return $self->{KEY} = $value;',
    },
    '[' => {
        'get_%s_size'    => 'my ($self) = @_; return scalar @{ $self->{KEY} // [] };',
        'get_%s_element' => 'my ($self, $index) = @_; return $self->{KEY}[$index];',
        'set_%s_element' => 'my ($self, $index, $value) = @_; return $self->{KEY}[$index] = $value;',
    },
    '{' => {
        'get_%s_keys'        => 'my ($self) = @_; return [sort keys %{ $self->{KEY} // {} }];',
        'get_%s_entry_value' => 'my ($self, $key) = @_; return $self->{KEY}{$key};',
        'set_%s_entry_value' => 'my ($self, $key, $value) = @_; return $self->{KEY}{$key} = $value;',
    },
);

sub container_of {
    my ($class, $property, $default) = @_;
    my $type = $Faster::Types::DECLARED{"${class}::$property"};
    return substr((Faster::Types::describe($type))[0], 0, 1) if $type;
    return ref $default eq 'ARRAY' ? '[' : ref $default eq 'HASH' ? '{' : '';
}

sub add_accessors {
    my ($class) = @_;
    my $properties = Faster::Types::Class::properties_of($class);
    return if ref $properties ne 'HASH' || $class !~ /\A\w+(?:::\w+)*\z/;
    my $code = '';
    for my $property (grep {/\A\w+\z/a} sort keys %$properties) {
        my %bodies = map { %{ $ACCESSORS{$_} // {} } } '', container_of($class, $property, $properties->{$property});
        for my $pattern (sort keys %bodies) {
            my $name = sprintf $pattern, $property;
            next if exists &{"${class}::$name"} || $code =~ /^sub $name /m;
            $code .= "sub $name { " . $bodies{$pattern} =~ s/KEY/'$property'/r . " }\n";
        }
    }
    local ($@, $!);
    compile("package $class;\n$code 1") if $code;
    return;
}

package RPerl::CompileUnit::Module::Class;

our $properties = {};

{ no warnings 'once'; *new = \&Faster::Types::Class::new }

sub get_raw {
    my ($self) = @_;
    return $self;
}

sub set_raw {
    my ($self, $other) = @_;
    %$self = %$other;
    return;
}

1;
