use RPerl;
package Shop::Item;
use strict;
use warnings;

use parent qw(RPerl::CompileUnit::Module::Class);
use RPerl::CompileUnit::Module::Class;

our hashref $properties = {
    price => my number $TYPED_price = 1.5,
    title => my string $TYPED_title = 'nothing'
};

sub cost {
    { my number::method $RETURN_TYPE };
    ( my Shop::Item $self, my integer $count ) = @ARG;
    return $self->{price} * $count;
}

1;
