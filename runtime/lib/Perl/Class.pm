# Gives way to a copy of this module that the user installed.
require Faster::StandIn;
Faster::StandIn::load('Perl/Class.pm', 'Faster/Types/Class.pm');
