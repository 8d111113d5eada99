# RPerl's exporter: subs and variables, no tags, and @EXPORT even when a list is given.
package Faster::RPerl::Exporter;
use strict;
use warnings;

require Faster::RPerl;

my %SLOT = ('$' => 'SCALAR', '@' => 'ARRAY', '%' => 'HASH', '&' => 'CODE', '*' => 'GLOB');

sub fail {
    my ($message) = @_;
    my $level = 0;
    $level++ while caller($level) eq __PACKAGE__;
    my (undef, $file, $line) = caller $level;
    die "ERROR $message, croaking at $file line $line.\n";
}

# The sigil and name of a symbol. An unknown first character comes back as the sigil.
sub parse {
    my ($symbol) = @_;
    return $symbol =~ /\A([^\w])(.*)\z/s ? ($1, $2) : ('&', $symbol);
}

sub find {
    my ($package, $sigil, $name) = @_;
    no strict 'refs';
    return exists &{"${package}::$name"} ? \&{"${package}::$name"} : undef if $sigil eq '&';
    return if !exists ${"${package}::"}{$name};
    return $sigil eq '*' ? \*{"${package}::$name"} : *{"${package}::$name"}{ $SLOT{$sigil} };
}

sub listed {
    my ($package, $list, $code) = @_;
    my @symbols = do { no strict 'refs'; no warnings 'once'; @{"${package}::$list"} };
    for my $symbol (@symbols) {
        my ($sigil) = parse($symbol);
        next if $SLOT{$sigil} || !$code;
        fail("$code, Subroutine & Variable Exporter: Failed to process \@$list symbol '$symbol' from package '$package',"
                . " symbol begins with unrecognized character '$sigil'");
    }
    return @symbols;
}

# $allowed is undefined for a symbol of @EXPORT, and otherwise says whether one that was asked for may be had.
sub export {
    my ($from, $into, $symbol, $allowed) = @_;
    my ($sigil, $name) = parse($symbol);
    my $route = "from package '$from' into requesting package '$into'";
    my $how   = defined $allowed ? 'requested' : 'forced';
    fail((defined $allowed ? 'ESYXP02' : 'ESYXP03')
        . ", Subroutine & Variable Exporter: Failed to export symbol '$symbol' $route, symbol begins with unrecognized character '$sigil'")
        if !$SLOT{$sigil};

    my ($kind, $shown, $missing, $unlisted) = $sigil eq '&' ? ('subroutine', "$name()", 'ESUXP01', 'ESUXP02')
        : ('variable', $symbol, defined $allowed ? 'EVAXP00' : 'EVAXP02', 'EVAXP01');
    my $failure = ucfirst($kind) . " Exporter: Failed to export $how $kind '$shown' $route, $kind";
    my $thing   = find($from, $sigil, $name) // fail("$missing, $failure does not exist");
    fail("$unlisted, $failure not found in exporting package's \@EXPORT or \@EXPORT_OK") if defined $allowed && !$allowed;
    no strict 'refs';
    no warnings 'redefine';
    *{"${into}::$name"} = $sigil eq '*' ? *$thing : $thing;
    return;
}

sub import_symbols {
    my ($from, @requested) = @_;
    my $into = caller;
    if ($from eq 'RPerl::Exporter') {
        for my $name (@requested) {
            fail("ESUXP00, Subroutine Exporter: Failed to give inheritance of subroutine $name(),"
                    . ' only the import() subroutine is available to be inherited from package RPerl::Exporter')
                if $name ne 'import';
            no strict 'refs';
            *{"${into}::import"} = \&import_symbols;
        }
        return;
    }

    my @defaults = listed($from, 'EXPORT', @requested && 'ESYXP00');
    my %default  = map { join('', parse($_)) => 1 } @defaults;
    my %optional = map { join('', parse($_)) => 1 } listed($from, 'EXPORT_OK', @requested && 'ESYXP01');
    for my $symbol (@requested) {
        my ($sigil, $name) = parse($symbol);
        if (!$default{"$sigil$name"}) { export($from, $into, $symbol, $optional{"$sigil$name"} // 0); next }
        my ($code, $kind, $shown) = $sigil eq '&' ? ('WSUXP00', 'subroutine', "$name()") : ('WVAXP00', 'variable', $symbol);
        RPerl::warning("WARNING $code, \u$kind Exporter: Redundant request to export $kind '$shown' from package '$from'"
                . " into requesting package '$into', $kind already exists in exporting package's \@EXPORT\n");
    }
    export($from, $into, $_) for @defaults;
    return;
}

no warnings 'once';
*RPerl::Exporter::import = \&import_symbols;

1;
