# The class of the type gmp_integer.
package gmp_integer;
use strict;
use warnings;

use Math::BigInt try => 'GMP';

our @ISA = ('Math::BigInt');

sub new {
    my ($class, $value) = @_;
    return $class->SUPER::new($value // 0);
}

1;
