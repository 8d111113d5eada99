# `use rperlsse`: pairs of numbers with elementwise arithmetic.
package Faster::RPerl::SSE;
use strict;
use warnings;

use Filter::Util::Call ();

require Faster::RPerl;

my %OPERATORS = (add => '+', sub => '-', mul => '*', div => '/');

# Infix words are not Perl, so this one construct needs a source filter. Quoted text and comments are left alone.
sub rewrite_operators {
    Filter::Util::Call::filter_add(
        sub {
            my $status = Filter::Util::Call::filter_read();
            return $status if /\A__(?:END|DATA)__\b/ && !Filter::Util::Call::filter_del();
            s{('(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*"|(?<!\$)\#.*|\bsub\s+\w+)|(?<![\w\$\@%&>:\{])sse_(add|sub|mul|div)\b(?!\s*=>)}{$1 // $OPERATORS{$2}}ge
                if index($_, 'sse_') >= 0;
            return $status;
        }
    );
    return;
}

# The instruction is exact only to about single precision; RPerl's programs expect the operand cut to seven digits.
sub reciprocal_root {
    my ($number) = @_;
    my $digits = "$number";
    $number = 0 + substr $digits, 0, index($digits, '.') < 0 ? 7 : 8 if $digits !~ /e/ && abs $number < 1e7;
    return $number == 0 ? 'inf' : 1 / $number**0.5;
}

sub sse_recip_sqrt_32bit_on_64bit {
    my ($pair) = @_;
    return bless [reciprocal_root($pair->[0]), reciprocal_root($pair->[1])], 'sse_number_pair';
}

sub rperlsse::import {
    Faster::Types::install(scalar caller, 'sse_recip_sqrt_32bit_on_64bit', \&sse_recip_sqrt_32bit_on_64bit);
    return;
}

package sse_number_pair;

use overload
    '+' => sub { bless [$_[0][0] + $_[1][0], $_[0][1] + $_[1][1]] },
    '-' => sub { bless [$_[0][0] - $_[1][0], $_[0][1] - $_[1][1]] },
    '*' => sub { bless [$_[0][0] * $_[1][0], $_[0][1] * $_[1][1]] },
    '/' => sub { bless [map { $_[1][$_] == 0 ? 'inf' : $_[0][$_] / $_[1][$_] } 0, 1] },
    fallback => 1;

# RPerl's programs call these two as functions; as methods they work too.
sub new                          { return bless [] }
sub new_from_pair                { return bless [@_[-2, -1]] }
sub new_from_singleton_duplicate { return bless [@_[-1, -1]] }

no strict 'refs';
*{"constant_sse_number_pair::$_"} = \&$_ for qw(new new_from_pair new_from_singleton_duplicate);

1;
