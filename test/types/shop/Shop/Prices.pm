use RPerl;
package Shop::Prices;
use strict;
use warnings;

use RPerl::Exporter qw(import);
our @EXPORT_OK = qw(total);

use constant CURRENCY => my string $TYPED_CURRENCY = 'EUR';

sub total {
    { my number $RETURN_TYPE };
    ( my number_arrayref $prices ) = @ARG;
    my number $sum = 0;
    for my integer $i ( 0 .. $#{$prices} ) { $sum += $prices->[$i]; }
    return $sum;
}

sub label {
    { my string $RETURN_TYPE };
    ( my number $amount ) = @ARG;
    return ::number_to_string($amount) . q{ } . CURRENCY();
}

1;
