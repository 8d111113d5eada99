# Gives way to a copy of OpenMP::Environment that the user installed. Ours is Faster/OpenMP/Environment.pm.
require Faster::StandIn;
Faster::StandIn::load('OpenMP/Environment.pm', 'Faster/OpenMP/Environment.pm');
