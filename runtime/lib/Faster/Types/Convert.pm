# Conversions between the scalar types.
package Faster::Types::Convert;
use strict;
use warnings;

require Faster::Types;

# Perl's own digits, in threes counted away from the point.
sub group_digits {
    my ($number) = @_;
    my ($sign, $whole, $fraction, $exponent) = "$number" =~ /\A([-+]?)([0-9]+)(\.[0-9]+)?(e.*)?\z/i
        or return Faster::Types::flags($number) & 3 && $number == 0 ? '0' : "$number";
    $whole = reverse reverse($whole) =~ s/([0-9]{3})(?=[0-9])/${1}_/gr;
    return $sign . $whole . ($fraction // '') =~ s/([0-9]{3})(?=[0-9])/${1}_/gr . ($exponent // '');
}

sub quote {
    my ($text) = @_;
    return q{'} . $text =~ s/([\\'])/\\$1/gr . q{'};
}

sub text_to_number {
    my ($text) = @_;
    no warnings 'numeric';
    return 0 + $text =~ tr/_//dr;
}

sub floor {
    my ($number) = @_;
    my $whole = int $number;
    return $whole > $number ? $whole - 1 : $whole;
}

sub big {
    my ($value, $from) = @_;
    require Faster::Types::BigInteger;
    return gmp_integer->new($value) if $from eq 'gmp_integer' || $value =~ /\A[-+]?[0-9]+(?:_[0-9]+)*\z/;
    my $whole = floor(text_to_number($value));
    return gmp_integer->new($whole =~ /e/ ? sprintf '%.0f', $whole : $whole);
}

my %FROM_NUMBER = (
    boolean           => sub { $_[0] == 0 ? 0 : 1 },
    integer           => \&floor,
    unsigned_integer  => sub { floor(abs $_[0]) },
    nonsigned_integer => sub { floor(abs $_[0]) },
    number            => sub { 0 + $_[0] },
);

sub conversion {
    my ($from, $to) = @_;
    return sub { big($_[0], $from) } if $to eq 'gmp_integer';
    return $from eq 'boolean' ? sub { $_[0] ? '1' : '0' } : sub { substr "$_[0]", 0, 1 } if $to eq 'character';
    return $from eq 'string' ? \&quote : $from eq 'character' ? sub {"$_[0]"} : \&group_digits if $to eq 'string';
    my $convert = $FROM_NUMBER{$to};
    return sub { $convert->(text_to_number("$_[0]")) } if $from =~ /string|character|gmp/;
    return $convert;
}

sub converter {
    my ($name, $from, $to) = @_;
    my ($check, $convert) = (Faster::Types::checker($from), conversion($from, $to));
    my ($variable, $sub) = ("\$input_$from", "$name()");
    return sub {
        my ($value) = @_;
        $check->($value, $variable, $sub);
        return $convert->($value);
    };
}

1;
