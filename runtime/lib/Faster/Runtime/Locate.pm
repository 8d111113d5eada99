package Faster::Runtime;

# Finds the runtime in the cache when the package holds none for this perl, or has it built, and has the JIT
# tried on an untested perl.
# Runs inside the user's program: no modules, and no trace of the builder's process.

our ($ROOT, $BUILD, $ERROR, $PERL);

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

# Runs one of the runtime's scripts, and returns what it printed.
sub ask {
    my ($script, @arguments) = @_;
    my $perl = $PERL // ($^X =~ m{perl[^/]*\z} ? untainted($^X) : 'perl');
    local $SIG{CHLD} = 'DEFAULT' if $SIG{CHLD};
    local @ENV{qw(PERL5OPT PERL5DB PERL_UNICODE PERLIO)};
    delete @ENV{qw(PERL5OPT PERL5DB PERL_UNICODE PERLIO)};
    local %ENV = (PATH => '/usr/local/bin:/usr/bin:/bin') if ${^TAINT};
    my $pid = open my $child, '-|', $perl, "$ROOT/runtime/$script", @arguments;
    die "cannot run $perl for runtime/$script: $!\n" if !$pid;
    binmode $child;
    my $answer = '';
    while (1) {
        my $count = sysread $child, $answer, 4096, length $answer;
        last if defined $count ? !$count : $! != 4;    # EINTR
    }
    close $child;
    return $answer;
}

sub run_builder {
    my $answer = ask('build.pl', '--for', abi(), @_);
    return $1 if $answer =~ /\Abuilt (.*)\n\z/s;
    die $answer =~ /\Afailed (.*)/ ? "$1\n" : "the builder of the runtime ended without an answer\n";
}

# The directories from a cache down to the one that holds this perl's files.
sub steps_in { return $_[0], "$_[0]/v1", "$_[0]/v1/runtime", "$_[0]/v1/runtime/" . abi() }

sub locate {
    my ($sources) = @_;
    my @caches = cache_directories();
    for my $cache (@caches) {
        my @steps = steps_in($cache);
        my $path = "$steps[-1]/$sources.so";
        return 1 if only_ours(@steps, $path) && checksum_matches($path) && boot($path);
    }
    return boot(run_builder(@caches)) || die "cannot load the runtime: $ERROR\n";
}

# "passed", "failed REASON", or "unfinished REASON", which holds for a minute.
sub recorded_verdict {
    for my $cache (cache_directories()) {
        my @steps = steps_in($cache);
        my $path = "$steps[-1]/selftest-$BUILD";
        only_ours(@steps, $path) && open my $file, '<:unix', $path or next;
        sysread $file, my $verdict, 4096 or next;
        return $verdict if $verdict =~ /\A(?:passed|failed .*)\n/ || $verdict =~ /\Aunfinished / && time - (stat $file)[9] < 60;
    }
    return;
}

sub self_test {
    my $verdict = recorded_verdict() // ask('selftest/run.pl');
    return 1 if $verdict eq "passed\n";
    my ($outcome, $reason) = $verdict =~ /\A(failed|unfinished) (.*)/ ? ($1, $2) : ('unfinished', 'it gave no answer');
    die sprintf "perl %vd needs the JIT's self-test, which %s: %s\n", $^V, $outcome eq 'failed' ? 'failed' : 'did not finish', $reason;
}

1;
