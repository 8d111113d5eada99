# The start of every program that `faster build -o` writes; cli/ahead/bundle.ts copies this text into it.
#
# It serves the program's modules and native code from memory, so it needs no directory to write to or run from.
# It must work on any perl and CPU, and loads no module of perl's.
package Faster::Bundle;

my ($contents, $archive);

sub entry {
    my ($place) = @_;
    return scalar unpack 'u', substr $archive, $place->[0], $place->[1];
}

sub source {
    my ($path) = @_;
    my ($file) = grep { $_->{path} eq $path } $contents->{program}, values %{ $contents->{modules} };
    return $file ? entry($file->{at}) : undef;
}

# The e_machine field of this perl's ELF header.
my $machine;

sub machine {
    open my $perl, '<:unix', '/proc/self/exe' or return 0;
    sysread($perl, my $header, 20) == 20 or return 0;
    return unpack 'x18 v', $header;
}

# A file with no name that holds $bytes.
sub in_memory {
    my ($bytes) = @_;
    my $memfd_create = { 62 => 319, 183 => 279 }->{$machine};    # x86-64, AArch64
    my $descriptor   = $memfd_create ? syscall $memfd_create, my $name = 'faster', 1 : -1;
    my $handle;
    ($descriptor >= 0 ? open $handle, '+<&=', $descriptor : open $handle, '+>', undef) or return;
    binmode $handle;
    return if syswrite($handle, $bytes) != length $bytes || !sysseek $handle, 0, 0;
    return $handle;
}

sub find_module {
    my (undef, $name) = @_;
    my $file = $contents->{modules}{$name} or return;
    local $!;
    $INC{$name} = $file->{path};
    my $text = entry($file->{at});
    return in_memory($text) // \$text;
}

sub interpreted {
    my ($reason) = @_;
    print STDERR "faster: off: $reason\n" if $ENV{FASTER_VERBOSE};
    return;
}

# Whether the runtime could be loaded, and whether the native code can run.
sub load_native {
    return interpreted('this program was built for another kind of CPU') if $machine != $contents->{machine};
    return interpreted("this program was built for another perl, $contents->{abi}") if Faster::Runtime::abi() ne $contents->{abi};

    # The dynamic loader knows a library by its path, so none is closed before all are loaded, and the spelling is
    # one that the program will not use for a library of its own.
    my @files = map { in_memory(entry($_)) // return interpreted("cannot unpack native code: $!") } @{ $contents->{libraries} };
    my ($runtime, @objects) = map { '/proc/self/./fd/' . fileno $_ } @files;
    $Faster::Runtime::BUILD = $contents->{build};
    Faster::Runtime::boot($runtime) or return interpreted($Faster::Runtime::ERROR);
    return (1, Faster::Store::adopt($contents->{cpu}, @objects));
}

sub start {
    ($contents, $archive) = @_;
    local ($!, $@);
    $machine = machine();
    unshift @INC, \&find_module;
    $RPerl::CHECK = $contents->{check} || $RPerl::CHECK;
    require Faster;
    my ($loaded, $native) = load_native();
    local $^W;
    *Faster::Runtime::load = sub {$loaded};
    *Faster::Jit::enable   = sub {return} if !$native;
    Faster::Jit::enable();
    return;
}

1;
