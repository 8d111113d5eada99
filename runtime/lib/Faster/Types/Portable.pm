# Stands in for the XSUBs and parser hooks of Faster::Types where the runtime cannot be had: with no C compiler, or
# in a built program on another perl. It reads the source for names, but never changes it.
package Faster::Types;
use strict;
use warnings;

use Hash::Util::FieldHash ();

require Faster::Types::Functions;
require Faster::Types::Portable::Checker;
require Faster::Types::Portable::Subs;

our %DECLARED;

Hash::Util::FieldHash::fieldhash my %at_end;    # the %^H of a scope => what is freed when that has been compiled

sub activate      { return }
sub mark_supplied { return }
sub declaration   { return }
sub flags         { return Faster::Types::Portable::Checker::flags($_[0]) }
sub describe      { return @{ Faster::Types::Portable::Checker::named(@_) }{qw(shape innermost builtin by_value)} }

sub checker {
    my $type = Faster::Types::Portable::Checker::named($_[0]);
    return sub {
        my ($value, $variable, $sub) = @_;
        my $level = 0;
        $level++ while caller($level) =~ /\AFaster::/ && caller($level + 1);
        my (undef, $file, $line) = caller $level;
        return Faster::Types::Portable::Checker::check($type, $value, { variable => $variable, sub => $sub, file => $file, line => $line });
    };
}

sub source {
    my ($file) = @_;
    my $bundled = defined &Faster::Bundle::source ? Faster::Bundle::source($file) : undef;
    return ($bundled, 1) if defined $bundled;
    local ($!, $/, $.);
    my $path = $file eq '-e' ? '/proc/self/cmdline' : $file;
    -f $path and open my $handle, '<:raw', $path or return ('', 1);
    my $text = <$handle> // '';
    return ($file eq '-e' ? join('', map {"$_\n"} $text =~ /\0-\w*[eE]\0([^\0]*)/g) : $text, 1);
}

sub declare_types {
    my ($text, $package) = @_;
    while ($text =~ /\b(?:my|our|state)\s+(?!sub\b)([\w:]+)\s*[(\$\@%](?:TYPED_(\w+))?/g) {
        my ($type, $property) = ($1, $2);
        $DECLARED{"${package}::$property"} = $type if defined $property;
        my (undef, $innermost, $builtin) = describe($type);
        no strict 'refs';
        () = \%{"${type}::"} if $builtin || $innermost ne $type;
    }
    return;
}

sub supply_functions {
    my ($text, $package) = @_;

    # A common word counts only where it is plainly a call: a sub of that name would hide an inherited method.
    my $common = qr/(?:to_(?:integer|number|string)|types?|class|name|floor|ceil)(?=\s*[({\$])/;
    my $words  = qr/\w*(?:_to_|_CHECK|__MODE_ID)\w*|carp|croak|confess|Dumper|scope_type_name_value|$common/;
    my %own = map { $_ => 1 } $text =~ /\bsub\s+(\w+)/g;
    no strict 'refs';
    () = \&{"${package}::$_"} for grep { $own{$_} } qw(to_integer to_number to_string);
    while ($text =~ /(?<![\w\$\@%>:])((?:(?:main|Perl::Types)?::)?$words|[\w:]+arrayref::new)(?![\w:]|\s*(?:->|=>|\}))/g) {
        Faster::Types::Functions::supply("$1", $package) if !$own{$1};
    }
    return;
}

# Does for a whole file, beforehand, what the hooks do as perl reads it.
sub prepare {
    my ($source, $current, $dialect, $file) = @_;
    my %texts;
    my @parts = ($current, split /(?:^|[;{}])\s*package\s+(\w+(?:::\w+)*)(?=\s*(?:v?[\d._]+\s*)?[;{])/m, $source);
    while (my ($package, $text) = splice @parts, 0, 2) { $texts{$package} .= $text // '' }
    for my $package (sort keys %texts) {
        declare_types($texts{$package}, $package);

        # Code after a package's block belongs to the package before it, which only a parser could tell.
        supply_functions($package eq $current ? $source : $texts{$package}, $package);
        furnish($package, $dialect);
    }
    push @{ $at_end{ \%^H } }, bless [$file, sort keys %texts], 'Faster::Types::Portable';
    return;
}

sub Faster::Types::Portable::DESTROY {
    my ($scope) = @_;
    local ($@, $!);
    return Faster::Types::Portable::Subs::wrap_all(@$scope) if ${^GLOBAL_PHASE} ne 'DESTRUCT';
}

1;
