# Gives way to a copy of this module that the user installed.
require Faster::RPerl::StandIn;
Faster::RPerl::StandIn::load('rperltypes.pm', 'Faster/RPerl.pm');
