# Gives way to a copy of this module that the user installed.
require Faster::StandIn;
Faster::StandIn::load('types.pm', 'Faster/Types/Released.pm');
