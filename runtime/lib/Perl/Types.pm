# Gives way to a copy of this module that the user installed.
require Faster::StandIn;
Faster::StandIn::load('Perl/Types.pm', 'Faster/Types/Pragma.pm');
