# PhysicsPerl's n-body simulation of the sun and the gas giants.
use RPerl;
use strict;
use warnings;

use PhysicsPerl::Astro::SystemGasGiants;

my PhysicsPerl::Astro::SystemGasGiants $system = PhysicsPerl::Astro::SystemGasGiants->new();
$system->init();
$system->advance_loop( 0.01, shift // 300_000 );
print number_to_string( $system->energy() ), "\n";
