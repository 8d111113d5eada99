# Gives way to a copy of OpenMP::Simple that the user installed. Ours is Faster/OpenMP/Simple.pm.
require Faster::StandIn;
Faster::StandIn::load('OpenMP/Simple.pm', 'Faster/OpenMP/Simple.pm');
