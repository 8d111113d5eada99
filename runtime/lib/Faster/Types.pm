# What Perl::Types and RPerl share. The checker is in runtime/src/types/, whose hooks call the functions here.
#
# Every typed program compiles this file, so it loads no pragma, and leaves the rest to be loaded when first named.
package Faster::Types;

our %DECLARED;    # "Package::name" => the type in `my TYPE $TYPED_name`
our %LEVELS = (OFF => 0, ON => 1, TRACE => 2);

require Faster::Runtime;
Faster::Runtime::load() or require Faster::Types::Portable;
activate();

# The lexer hook makes every other type's package, but cannot see a type on the line after its `my`.
() = \%{"${_}::"} for qw(boolean unsigned_integer integer number character string void array arrayref hash hashref);

# Starts typed code in the scope being compiled. Returns the source of the file.
sub enable {
    my ($dialect, $level, $package, $file, $line) = @_;
    my ($source, $at) = source($file);
    ($source, $at) = (substr($source, $+[0]), $1) if index($source, "\n#line ") >= 0 && $source =~ /^#line (\d+) "\Q$file\E"\n/m && $1 <= $line;
    my ($later, $counted) = ('', 0);
    while (index($source, 'TYPE_CHECKING', $counted) >= 0 && $source =~ /^[ \t]*#[ \t]*<<<[ \t]*TYPE_CHECKING[ \t]*:[ \t]*(\w+)[ \t]*>>>/mg) {
        $at += substr($source, $counted, $-[0] - $counted) =~ tr/\n//;
        $counted = $-[0];
        die "Unknown TYPE_CHECKING level '$1' (it can be OFF, ON or TRACE) at $file line $at.\n" if !exists $LEVELS{$1};
        if ($at < $line) { $level = $1 }
        else             { $later .= "$at:$LEVELS{$1}," }
    }
    $^H{'Perl::Types'} = $dialect . $LEVELS{$level};
    if ($later) { $^H{'Perl::Types/levels'} = "$later\@$file" }
    else        { delete $^H{'Perl::Types/levels'} }
    if (defined &prepare) { prepare($source, $package, $dialect, $file) }
    else                  { furnish($package, $dialect) }
    return $source;
}

sub disable {
    substr $^H{'Perl::Types'}, 1, 1, $LEVELS{OFF} if $^H{'Perl::Types'};
    delete $^H{'Perl::Types/levels'};
    return;
}

# Gives a package the names that typed code takes for granted.
sub furnish {
    my ($package, $dialect) = @_;

    # The whole glob, so that @ARG is @_ in every call.
    *{"${package}::ARG"} = *_;
    *{"${package}::$_->[0]"} = $_->[1]
        for [OS_ERROR => \$!], [CHILD_ERROR => \$?], [EXECUTABLE_NAME => \$^X], [PROGRAM_NAME => \$0], [OSNAME => \$^O],
        [EVAL_ERROR => *@];
    return if $dialect ne 'P' || $package ne 'main';
    install($package, $_, \&$_) for qw(to_integer to_number to_string);
    return;
}

# A sub of that name that the package has, or defines later, wins.
sub install {
    my ($package, $name, $code) = @_;
    return if exists &{"${package}::$name"};
    mark_supplied($code);
    *{"${package}::$name"} = $code;
    return;
}

sub to_number {
    my ($value) = @_;
    return 0 if !defined $value;
    $value =~ tr/_//d if !ref $value && flags($value) == 4;
    return 0 + $value;
}

sub to_integer { return int to_number($_[0]) }

sub to_string {
    my ($value) = @_;
    return defined $value ? "$value" : 'undef' if !ref $value;
    require Data::Dumper;
    local $Data::Dumper::Sortkeys = 1;
    return Data::Dumper::Dumper($value) =~ s/\A\$VAR1 = //r =~ s/;\s*\z//r;
}

sub supply {
    require Faster::Types::Functions;
    return &Faster::Types::Functions::supply;
}

sub properties_assigned {
    my ($class) = @_;
    Faster::RPerl::Class::add_accessors($class) if UNIVERSAL::isa($class, 'RPerl::CompileUnit::Module::Class');
    return;
}

sub misspelt_return_type {
    my ($sub, $file) = @_;
    $sub =~ s/.*:://s;
    return RPerl::warning("WARNING WCOPR01, PRE-PROCESSOR: Likely typo of '\$RETURN_VALUE' instead of '\$RETURN_TYPE'"
            . " in subroutine $sub() in file $file\n");
}

1;
