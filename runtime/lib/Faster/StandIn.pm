# Lets a module of ours that bears the name of a CPAN module give way to a copy that the user installed.
#
# Our library directory comes early in @INC, so perl finds our file first. That file holds a single call:
#
#     require Faster::StandIn;
#     Faster::StandIn::load('OpenMP/Simple.pm', 'Faster/OpenMP/Simple.pm');
#
# It must declare no package and no sub, or it would leave traces in the module that it gives way to.
# This file uses no pragma, since loading one would take longer than some of the modules that it serves.
package Faster::StandIn;

# Any directory that holds this file is a copy of Faster, whatever path or link leads to it.
sub is_ours {
    my ($dir) = @_;
    return -f "$dir/Faster/StandIn.pm";
}

# The path of the user's own copy of $file, or nothing.
sub installed {
    my ($file) = @_;
    local $!;
    for my $dir (@INC) {
        return "$dir/$file" if defined $dir && !ref $dir && -f "$dir/$file" && !is_ours($dir);
    }
    return;
}

# Loads the user's copy of $file if there is one, and $fallback if not. Returns true, as a module must.
sub load {
    my ($file, $fallback) = @_;
    my $path = installed($file);
    if (!defined $path) {
        require $fallback;
        return 1;
    }

    # Set first: a module may look for its data files beside the path recorded here.
    $INC{$file} = $path;

    # Without a leading dot, require would search @INC for a relative path.
    my $explicit = $path =~ m{\A\.{0,2}/} ? $path : "./$path";
    require $explicit;
    delete $INC{$explicit};
    return 1;
}

1;
