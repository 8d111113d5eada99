# `use rperlgmp`: GMP's integer functions on gmp_integer objects. The result comes first, and is changed in place.
package Faster::RPerl::GMP;
use strict;
use warnings;

require Faster::RPerl;
require Faster::Types::BigInteger;

# The object must stay the same one, since callers hold it.
sub store {
    my ($result, $value) = @_;
    %$result = %$value;
    return;
}

sub set { return store($_[0], gmp_integer->new($_[1])) }

sub multiply {
    my ($result, $left, $right) = @_;
    return store($result, $left->copy->bmul($right));
}

sub from_text {
    my ($result, $text, $base) = @_;
    my ($sign, $digits) = $text =~ /\A\s*(-?)(.*?)\s*\z/s;
    my $value = ($base // 10) == 10 || !$base ? Math::BigInt->new($digits) : Math::BigInt->from_base($digits, $base);
    return set($result, $sign ? $value->bneg : $value);
}

my %FUNCTIONS = (
    (map { ("gmp_$_" => \&set) } qw(set set_unsigned_integer set_signed_integer init_set_unsigned_integer init_set_signed_integer)),
    (map { ("gmp_$_" => \&multiply) } qw(mul mul_unsigned_integer mul_signed_integer)),
    gmp_init                     => sub { set($_[0], 0) },
    gmp_set_number               => sub { set($_[0], sprintf '%.0f', int $_[1]) },
    gmp_set_string               => \&from_text,
    gmp_get_unsigned_integer     => sub { 0 + $_[0]->copy->babs->bstr },
    gmp_get_signed_integer       => sub { 0 + $_[0]->bstr },
    gmp_get_number               => sub { 0 + $_[0]->bstr },
    gmp_get_string               => sub { $_[0]->bstr },
    gmp_add                      => sub { store($_[0], $_[1]->copy->badd($_[2])) },
    gmp_sub                      => sub { store($_[0], $_[1]->copy->bsub($_[2])) },
    gmp_neg                      => sub { store($_[0], $_[1]->copy->bneg) },
    gmp_cmp                      => sub { $_[0]->bcmp($_[1]) },
    gmp_add_mul_unsigned_integer => sub { $_[0]->badd($_[1]->copy->bmul($_[2])); return },
    gmp_sub_mul_unsigned_integer => sub { $_[0]->bsub($_[1]->copy->bmul($_[2])); return },
    gmp_div_truncate_quotient    => sub { store($_[0], scalar $_[1]->copy->btdiv($_[2])) },
);

sub rperlgmp::import {
    my $package = caller;
    Faster::Types::install($package, $_, $FUNCTIONS{$_}) for keys %FUNCTIONS;
    return;
}

1;
