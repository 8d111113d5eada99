# Gives way to a copy of Inline::Befunge that the user installed. Ours is Faster/Befunge/Inline.pm.
require Faster::StandIn;
Faster::StandIn::load('Inline/Befunge.pm', 'Faster/Befunge/Inline.pm');
