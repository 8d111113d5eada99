# The constructor that Perl::Class and RPerl's base class share.
package Faster::Types::Class;
use strict;
use warnings;

require mro;
require Faster::Types;

sub fail {
    my ($code, $message) = @_;
    my (undef, $file, $line) = caller 1;
    die "ERROR ECOOOCO$code, SOURCE CODE, OO OBJECT CONSTRUCTOR: $message, croaking at $file line $line.\n";
}

sub properties_of {
    my ($class) = @_;
    no strict 'refs';
    my $glob = ${"${class}::"}{properties};
    return ref \$glob eq 'GLOB' ? ${ *$glob{SCALAR} } : undef;
}

# Objects among the defaults are shared: only their class knows how to copy them.
sub copy {
    my ($value, $copies) = @_;
    my $kind = ref $value;
    return $value if $kind ne 'ARRAY' && $kind ne 'HASH';
    return $copies->{$value} if $copies->{$value};
    my $copy = $copies->{$value} = $kind eq 'ARRAY' ? [] : {};
    if ($kind eq 'ARRAY') { @$copy = map { ref ? copy($_, $copies) : $_ } @$value }
    else                  { %$copy = map { ref ? copy($_, $copies) : $_ } %$value }
    return $copy;
}

my %PLANS;    # class => its line of ancestors when last seen, and their $properties variables, farthest first

sub plan {
    my ($class, $ancestors) = @_;
    my @owners = grep { defined properties_of($_) } reverse @$ancestors;
    return if !@owners;
    Faster::Types::properties_assigned($_) for @owners;
    no strict 'refs';
    return $PLANS{$class} = [$ancestors, [map { \${"${_}::properties"} } @owners]];
}

sub new {
    my ($class, @given) = @_;
    $class = ref $class || $class;
    my $ancestors = mro::get_linear_isa($class);
    my $plan      = $PLANS{$class};
    $plan = plan($class, $ancestors) if !$plan || $plan->[0] != $ancestors;
    fail('00', "Undefined hashref \$properties for class $class") if !$plan;

    my $self = { map {%$$_} @{ $plan->[1] } };
    for my $default (values %$self) {
        $default = copy($default, {}) if ref $default;
    }
    if (@given == 1 && ref $given[0] eq 'HASH') { @given = map { $_ => $given[0]{$_} } sort keys %{ $given[0] } }
    fail('01', 'Initialization values for new() method must be key-value pairs inside a hash reference') if @given % 2;
    for (my $i = 0; $i < @given; $i += 2) {
        my $name = $given[$i] // '';
        fail('02', "Attempted initialization of invalid property '$name'") if !exists $self->{$name};
        $self->{$name} = $given[$i + 1];
    }
    return bless $self, $class;
}

no warnings 'once';
*Perl::Class::new = \&new if !defined &Perl::Class::new;

1;
