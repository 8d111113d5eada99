# `use RPerl`. The manual is RPerl.pod.
package RPerl;
use strict;
use warnings;

require Faster;
require Faster::RPerl::Class;
require Faster::Types::Functions;

our $VERSION = '7.000000';

our $CHECK    //= $ENV{RPERL_CHECK} // 'OFF';
our $DEBUG    //= 0;
our $VERBOSE  //= 0;
our $WARNINGS //= 1;
our $MODES = { 0 => { ops => 'PERL', types => 'PERL' }, 1 => { ops => 'CPP', types => 'PERL' }, 2 => { ops => 'CPP', types => 'CPP' } };
our ($BASE_PATH, $INCLUDE_PATH, $SCRIPT_PATH, $CORE_PATH) = @{ set_system_paths(undef, undef, 'Faster/RPerl.pm') };

sub EPSILON ()       { 2**-52 }
sub TEST_CONSTANT () {'Hello, World!'}

{ no warnings 'once'; $Data::Dumper::Sortkeys = 1 }

sub fail {
    require Carp;
    goto &Carp::croak;
}

# RPerl loads all of this for every program. Most need none of it, and start three times sooner without.
sub load_for {
    my ($source) = @_;
    require Carp         if index($source, 'Carp::') >= 0;
    require Data::Dumper if index($source, 'Data::Dumper') >= 0;
    if ($source =~ /\bcan\b|&\s*[{\$]|\bno\s+strict\b/) {    # it may look for a function by name as it runs
        Faster::Types::Functions::supply("main::$_") for Faster::Types::Functions::usual_names();
    }
    return if $source !~ /\bsse_(?:add|sub|mul|div)\b/;
    require Faster::RPerl::SSE;
    return Faster::RPerl::SSE::rewrite_operators();
}

sub import {
    my ($class) = @_;
    fail("Unknown level '$CHECK' in \$RPerl::CHECK (it can be OFF, ON or TRACE)") if !exists $Faster::Types::LEVELS{$CHECK};

    # A file names several of these modules, and may also have said `use Perl::Types`.
    my $enabled = $^H{'Perl::Types'};
    if ($enabled && ($class ne 'RPerl' || $enabled =~ /\AR/)) { Faster::Types::furnish(scalar caller, 'R') }
    else                                                      { load_for(Faster::Types::enable('R', $CHECK, caller)) }
    Faster::Runtime::enable_jit();
    return;
}

{
    no warnings 'once';
    *RPerl::AfterSubclass::import = *RPerl::Config::import = \&import;
}

sub debug {
    print {*STDERR} @_ if $DEBUG || $ENV{RPERL_DEBUG};
    return 1;
}

sub diag { return debug(@_) }

sub verbose {
    print {*STDOUT} @_ if $VERBOSE || $ENV{RPERL_VERBOSE};
    return 1;
}

sub warning {
    warn @_ if $WARNINGS && ($ENV{RPERL_WARNINGS} // 1);
    return 1;
}

# Returns true, or undef with the error in $@.
sub eval_use {
    my ($package, $show_errors) = @_;
    my $loaded = eval {
        die "'$package' is not the name of a package\n" if $package !~ /\A\w+(?:::\w+)*\z/;
        require($package =~ s{::}{/}gr . '.pm');
        1;
    };
    print {*STDERR} "ERROR: cannot load $package: $@" if !$loaded && $show_errors;
    return $loaded;
}

# The base, library, script and perl header directories of the distribution that holds the given files.
sub set_system_paths {
    my ($config_file, undef, $module_file, $script) = @_;
    my $file = $config_file && $INC{$config_file} ? $config_file : $module_file;
    my $include = substr $INC{$file} // fail("Cannot find the paths of $file, which has not been loaded"), 0, -length $file;
    $include =~ s{(?<=.)/+\z}{};
    $include = '.' if $include eq '';
    my $base = $include =~ m{\A(.*)/} ? $1 || '/' : $include eq '.' ? '..' : '.';
    local $!;
    my ($scripts) = defined $script ? grep { -f "$_/$script" } "$base/script", "$base/bin", split /:/, $ENV{PATH} // '' : ();
    my ($core) = grep { -f "$_/perl.h" } map {"$_/CORE"} grep { !ref } @INC;
    return [$base, $include, $scripts // "$base/script", $core];
}

sub rperltypes::types_enable             { return }
sub rperltypessizes::type_integer_bitsize { return 8 * length pack 'j', 0 }
sub rperltypessizes::type_number_bitsize  { return 8 * length pack 'F', 0 }

1;
