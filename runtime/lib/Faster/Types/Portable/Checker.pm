# names.c, accept.c and message.c of runtime/src/types/, in Perl. A test holds the two to the same verdicts and words.
package Faster::Types::Portable::Checker;
use strict;
use warnings;

use B            ();
use Scalar::Util qw(blessed reftype);
use mro          ();

sub flags {
    my $flags = B::svref_2object(\(my $copy = $_[0]))->FLAGS;
    return ($flags & B::SVf_IOK ? 1 : 0) | ($flags & B::SVf_NOK ? 2 : 0) | ($flags & B::SVf_POK ? 4 : 0);
}

sub is_whole { my ($value) = @_; return flags($value) & 3 && $value - $value == 0 && $value == int $value }

my $anything = ['', 'any', sub {1}];
my $unsigned = ['IV', 'unsigned', sub { is_whole($_[0]) && $_[0] >= 0 }];
my %SCALARS  = (
    integer           => ['IV', 'integer', \&is_whole],
    number            => ['NV', 'number',  sub { flags($_[0]) & 3 }],
    string            => ['PV', 'string',  sub { flags($_[0]) & 4 }],
    boolean           => ['BV', 'boolean', sub { flags($_[0]) & 3 && ($_[0] == 0 || $_[0] == 1) }],
    unsigned_integer  => $unsigned,
    nonsigned_integer => $unsigned,
    character         => ['TV',   'character', sub { flags($_[0]) & 4 && length $_[0] == 1 }],
    gmp_integer       => ['MV',   'object',    sub { is_instance($_[0], 'Math::BigInt') }],
    object            => ['OV',   'object',    sub { defined blessed $_[0] }],
    ref               => ['RV',   'object',    sub { defined reftype $_[0] }],
    coderef           => ['CVRV', 'object',    sub { (reftype $_[0] // '') eq 'CODE' }],
    filehandleref     => ['GVRV', 'object',    sub { (reftype $_[0] // ref \$_[0]) eq 'GLOB' || defined blessed $_[0] }],
    map { $_ => $anything } '', qw(void unknown scalartype method type_enum),
);
my $CONTAINER = qr/(?:array|hash)(?:ref)?/;

sub is_instance {
    my ($value, $class) = @_;
    return defined blessed $value && grep { $_ eq $class } @{ mro::get_linear_isa(blessed $value) };
}

sub is_of_class {
    my ($value, $class) = @_;
    return 1 if is_instance($value, $class);
    my (undef, @ancestors) = @{ mro::get_linear_isa($class) };
    my ($alias) = grep { $_->{builtin} && $_->{name} !~ /\A(?:object|gmp_integer)\z/ } map { named($_) } @ancestors;
    return $alias && accepts($alias, $value);
}

sub scalar_type {
    my ($name) = @_;
    $name =~ s/(?<=.)_raw\z//s;
    my ($code, $shape, $test) = @{ $SCALARS{$name} // ['OV', 'object', sub { is_of_class($_[0], $name) }] };
    return { name => $name, innermost => $name, code => $code, shape => $shape, test => $test, depth => 0, builtin => exists $SCALARS{$name} };
}

sub container_type {
    my ($word, $element, $outer_first, $separator) = @_;
    my $array = $word =~ /array/;
    my $code  = ($array ? 'AV' : 'HV') . ($word =~ /ref/ ? 'RV' : '');
    my @names = grep {length} $element->{name}, $word;
    return {
        %$element{qw(innermost builtin)},
        element  => $element,
        kind     => $array ? 'ARRAY' : 'HASH',
        name     => $outer_first ? join('_', reverse @names) : join($separator, @names),
        code     => $outer_first ? $code . $element->{code}  : $element->{code} . $code,
        shape    => ($array ? '[' : '{') . $element->{shape},
        depth    => $element->{depth} + 1,
        by_value => $word !~ /ref/,
    };
}

sub named {
    my ($name, $prefer_outer_first, $sigil) = @_;
    $name = $name =~ s/::method\z//r =~ s/\Aconstant_//r;
    my ($rest, $separator, @containers) = ($name, '_');
    while ($rest =~ s/\A($CONTAINER)(?:(::|_)|\z)//) { push @containers, $1; $separator = $2 // $separator }
    my $outer_first = @containers && (length $rest || $prefer_outer_first && $separator eq '::');
    if (!$outer_first) {
        ($rest, @containers) = ($name);
        while ($rest =~ s/(?:(::|_)|\A)($CONTAINER)\z//) { push @containers, $2; $separator = $1 // $separator }
    }
    my $type = scalar_type($rest);
    $type = container_type($_, $type, $outer_first, $separator) for reverse @containers;
    $type->{class} = $name if @containers && !$type->{builtin};
    my $whole = { '@' => 'array', '%' => 'hash' }->{ $sigil // '$' };
    return $type if !$whole || $type->{by_value} && $type->{kind} eq uc $whole;
    return container_type($whole, $type, $outer_first, $separator);
}

# Nothing if the value is of the type; else the type expected at the fault, the value there, and the way to it.
sub fault {
    my ($type, $value) = @_;
    no overloading;
    my $element = $type->{element} or return $type->{test}->(my $copy = $value) ? () : ($type, $value);
    return                 if $type->{class} && is_instance($value, $type->{class});
    return ($type, $value) if (reftype $value // '') ne $type->{kind};
    my $array = $type->{kind} eq 'ARRAY';
    return if $element->{shape} eq 'any' || ($array ? tied @$value : tied %$value);
    for my $key ($array ? 0 .. $#$value : sort keys %$value) {
        my @fault = fault($element, $array ? $value->[$key] : $value->{$key}) or next;
        return @fault, $array ? "index $key" : "key '$key'";
    }
    return;
}

sub accepts { return !(() = fault(@_)) }

# $site has the file and line, and at the level TRACE the sub and, unless the value is returned, the variable.
sub check {
    my ($type, $value, $site) = @_;
    my ($expected, $culprit, @path) = fault($type, $value) or return;
    my $found = !defined $culprit ? 'undefined/null' : 'non-' . ($expected->{kind} ? lc "$expected->{kind}ref" : $expected->{name});
    my $quote = $type->{depth} > 1 ? q{'} : '';
    my $where = defined $site->{variable} ? "variable $quote$site->{variable}$quote" : 'return value';
    die sprintf("\nERROR E%s%02d, TYPE-CHECKING MISMATCH, PERLOPS_PERLTYPES:\n", $type->{code}, 2 * @path + defined $culprit)
        . "$expected->{name} value expected but $found value found" . (@path ? ' at ' . join ', ', @path : '') . ",\n"
        . (defined $site->{sub} ? "in $where from subroutine $quote$site->{sub}$quote,\n" : '')
        . ($type->{depth} ? "croaking at $site->{file} line $site->{line}.\n" : "dying\n");
}

1;
