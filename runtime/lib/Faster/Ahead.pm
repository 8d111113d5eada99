# Describes a file that `perl -c` has compiled, as JSON on descriptor 3, for cli/ahead/inspect.ts.
#
#     perl -c -MFaster::Ahead=Outline FILE    what `faster check` needs
#     perl -c -MFaster::Ahead=Units FILE      what `faster build` needs
#
# It loads nothing before the file is compiled, so that the file finds the modules that it would find in a run.
package Faster::Ahead;

require Faster::Runtime;

my ($part, $file, $answer);

sub import {
    (undef, $part) = @_;
    $file = $0;
    open $answer, '>&=', 3 or die "Faster::Ahead is for the faster command, which opens descriptor 3: $!\n";
    Faster::Runtime::load() or die "$Faster::Runtime::ERROR\n";
    my ($directories, $required_as) = map { /(.*)/s } map { delete $ENV{"FASTER_AHEAD_$_"} // '' } qw(PATH MODULE);
    push @INC, split /:/, $directories;

    # A module may be used by one that it uses.
    $INC{$required_as} = $file if length $required_as;
    if ($part eq 'Outline') {
        require B;
        B::save_BEGINs();
        Faster::Types::keep_ops();
    }
    return;
}

CHECK {
    if ($part) {
        my %loaded = map { $_ => $INC{$_} } grep { defined $INC{$_} && !ref $INC{$_} } keys %INC;
        require "Faster/Ahead/$part.pm";
        my $description = "Faster::Ahead::$part"->can('describe')->($file, \%loaded);
        require JSON::PP;
        local ($\, $,);
        binmode $answer;
        print {$answer} JSON::PP->new->ascii->max_depth(1e5)->encode($description);
        close $answer;
    }
}

1;
