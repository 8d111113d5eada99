#!/usr/bin/env perl

# <<< TYPE_CHECKING: TRACE >>>

use RPerl;
use strict;
use warnings;

use Shop::Prices qw(total);
use Shop::Item;

use constant TAX => my number $TYPED_TAX = 0.25;

sub taxed {
    { my number $RETURN_TYPE };
    ( my number $amount ) = @ARG;
    return $amount * ( 1 + TAX() );
}

my Shop::Item $item = Shop::Item->new( price => 2.5, title => 'tea' );
my number_arrayref $costs = [ map { $item->cost($_) } 1 .. 2_000 ];
my number $sum = 0;
for my integer $round ( 1 .. 200 ) { $sum = taxed( total($costs) ); }
print $item->get_title(), ': ', Shop::Prices::label($sum), "\n";
taxed( $ARGV[0] ) if @ARGV;
