package Faster::Runtime;

# Finds the runtime in the cache when the package holds none for this perl, or has it built.
# Runs inside the user's program: no modules, and no trace of the builder's process.

our ($ROOT, $ERROR, $PERL);

sub untainted { return ($_[0] =~ /(.*)/s)[0] }

# A set-id program does not let its caller choose code to run.
sub setting {
    my $value = $< == $> ? $ENV{ $_[0] } : undef;
    return defined $value && length $value ? untainted($value) : undef;
}

# The same places, in the same order, as in runtime/src/store/place.c.
sub cache_directories {
    my $home = setting('HOME');
    my $chosen = setting('FASTER_CACHE') // setting('FASTER_CACHEDIR') // ($home && "$home/.perl-faster-cache");
    return grep { defined } $chosen, (setting('TMPDIR') // '/tmp') . "/perl-faster-$>";
}

sub only_ours {
    for my $path (@_) {
        my (undef, undef, $mode, undef, $owner) = stat $path or return 0;
        return 0 if $mode & 022 || ($owner != $> && $owner != 0);
    }
    return 1;
}

sub checksum_matches {
    open my $file, '<:unix', $_[0] or return 0;
    sysread $file, my $bytes, -s $file or return 0;
    return substr($bytes, -8, 8) eq pack 'Q>', unpack '%48N*', substr $bytes, 0, -16;
}

sub run_builder {
    my $perl = $PERL // ($^X =~ m{perl[^/]*\z} ? untainted($^X) : 'perl');
    local $SIG{CHLD} = 'DEFAULT' if $SIG{CHLD};
    local @ENV{qw(PERL5OPT PERL5DB PERL_UNICODE PERLIO)};
    delete @ENV{qw(PERL5OPT PERL5DB PERL_UNICODE PERLIO)};
    local %ENV = (PATH => '/usr/local/bin:/usr/bin:/bin') if ${^TAINT};
    my $pid = open my $builder, '-|', $perl, "$ROOT/runtime/build.pl", '--for', abi(), @_;
    die "cannot run $perl to build the runtime: $!\n" if !$pid;
    binmode $builder;
    my $answer = '';
    while (1) {
        my $count = sysread $builder, $answer, 4096, length $answer;
        last if defined $count ? !$count : $! != 4;    # EINTR
    }
    close $builder;
    return $1 if $answer =~ /\Abuilt (.*)\n\z/s;
    die $answer =~ /\Afailed (.*)/ ? "$1\n" : "the builder of the runtime ended without an answer\n";
}

sub locate {
    my ($sources) = @_;
    my @caches = cache_directories();
    for my $cache (@caches) {
        my @steps = ($cache, "$cache/v1", "$cache/v1/runtime", "$cache/v1/runtime/" . abi());
        my $path = "$steps[-1]/$sources.so";
        return 1 if only_ours(@steps, $path) && checksum_matches($path) && boot($path);
    }
    return boot(run_builder(@caches)) || die "cannot load the runtime: $ERROR\n";
}

1;
