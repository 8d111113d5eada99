# Builds a function from its name: every type, in every spelling and to any depth, has its checks and its formats.
package Faster::Types::Functions;
use strict;
use warnings;

require Faster::Types;

my $SCALAR = qr/boolean|(?:un|non)signed_integer|gmp_integer|integer|number|character|string/;

my %BORROWED = (
    carp    => 'Carp',
    croak   => 'Carp',
    confess => 'Carp',
    Dumper  => 'Data::Dumper',
    floor   => 'POSIX',
    ceil    => 'POSIX',
    map { $_ => 'Faster::Types::Inspect' } qw(type types class name scope_type_name_value),
);

sub is_builtin {
    my ($type) = @_;
    return (Faster::Types::describe($type))[2];
}

# The function called $name, or nothing. $dialect is a letter, as in $^H{'Perl::Types'}.
sub build {
    my ($name, $dialect) = @_;
    if (my $module = $BORROWED{$name}) {
        return if $dialect eq 'R' && $module eq 'POSIX';
        require($module =~ s{::}{/}gr . '.pm');
        return $module->can($name);
    }
    return Faster::Types->can($name) if $name =~ /\Ato_(?:integer|number)\z/ || $name eq 'to_string' && $dialect eq 'P';
    return sub () {0} if $name =~ /.__MODE_ID\z/;
    if (my ($type, $trace) = $name =~ /\A(\w+)_CHECK(TRACE)?\z/) {
        return is_builtin($type) ? Faster::Types::checker($type) : ();
    }
    if (my ($from, $to) = $name =~ /\A($SCALAR)_to_($SCALAR)\z/) {
        require Faster::Types::Convert;
        return Faster::Types::Convert::converter($name, $from, $to);
    }
    my ($type, $style) = $name =~ /\A(?:(\w+)_)?to_string(?:_(compact|pretty|expand|format))?\z/ or return;
    return if defined $type ? !is_builtin($type) || $type !~ /array|hash/ : $style;
    require Faster::Types::Format;
    return defined $type ? Faster::Types::Format::formatter($name, $type, $style // 'plain') : \&Faster::Types::Format::any_to_string;
}

# integer_arrayref_arrayref::new($rows, $columns), and the like for every built-in element.
sub new_matrix {
    my ($rows, $columns) = @_;
    my @matrix;
    for my $row (0 .. $rows - 1) {
        $matrix[$row] = [(undef) x $columns];
    }
    return \@matrix;
}

# Defines the sub that code being compiled in $current has just named, if it is one of ours.
sub supply {
    my ($written, $current) = @_;
    my ($package, $name) = $written =~ /\A(?:(.*)::)?(\w+)\z/s or return;
    if ($name eq 'new' && defined $package) {
        my ($shape, undef, $builtin) = Faster::Types::describe($package);
        Faster::Types::install($package, $name, \&new_matrix) if $builtin && $shape =~ /\A\[\[\w/;
        return;
    }
    my $dialect = substr $^H{'Perl::Types'} // ($INC{'Faster/RPerl.pm'} ? 'R' : 'P'), 0, 1;
    if (defined $package) {
        return if $package !~ /\A(?:main|Perl::Types)?\z/;
        $package ||= 'main';
    }
    return if exists &{ ($package // $current) . "::$name" };
    my $code = build($name, $dialect) or return;
    Faster::Types::install($package // $current, $name, $code);
    return;
}

# The names that RPerl keeps in main::, where programs also look them up at run time.
sub usual_names {
    my @scalars    = qw(boolean unsigned_integer integer number character string);
    my @containers = ('arrayref', 'hashref',
        map { ("${_}_array", "${_}_arrayref", "${_}_hashref", "${_}_arrayref_arrayref", "${_}_arrayref_hashref") } qw(integer number string));
    return qw(to_number to_string type types class name scope_type_name_value),
        (map { ("${_}_CHECK", "${_}_CHECKTRACE") } @scalars, @containers),
        (map { my $from = $_; map {"${from}_to_$_"} @scalars } @scalars),
        (map { my $type = $_; map {"${type}_to_string$_"} '', qw(_compact _pretty _expand _format) } @containers);
}

1;
