# Gives way to a copy of this module that the user installed.
require Faster::RPerl::StandIn;
Faster::RPerl::StandIn::load('rperlgmp.pm', 'Faster/RPerl/GMP.pm');
