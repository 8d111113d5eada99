# Gives way to a copy of this module that the user installed.
require Faster::RPerl::StandIn;
Faster::RPerl::StandIn::load('RPerl/Exporter.pm', 'Faster/RPerl/Exporter.pm');
