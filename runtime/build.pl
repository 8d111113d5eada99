#!/usr/bin/env perl
# Builds the C runtime for the perl that runs this script.
#
#   build.pl                      in the package, showing warnings; also writes dist/build-id
#   build.pl --for ABI CACHE...   for the loader: in the package or else the first usable cache.
#                                 Prints "built PATH" or "failed REASON".
#   build.pl --id                 only writes dist/build-id, so that packing needs no C compiler
#   build.pl --check              prints what is missing for a build, if anything
use strict;
use warnings;

use Config;
use Cwd            qw(abs_path);
use Digest::MD5    qw(md5_hex);
use Fcntl          qw(:flock);
use File::Basename qw(dirname);

my $ROOT    = abs_path(dirname(__FILE__) . '/..');
my $CORE    = "$Config{archlibexp}/CORE";
my $TIMEOUT = 300;    # seconds for one file
my $RETRY   = 60;     # seconds for which programs do not repeat a build that failed

require "$ROOT/runtime/lib/Faster/Runtime.pm";
require "$ROOT/runtime/lib/Faster/Runtime/Locate.pm";

sub slurp {
    open my $file, '<:raw', $_[0] or return '';
    local $/;
    return scalar(<$file>) // '';
}

sub publish {
    my ($path, $bytes) = @_;
    open my $file, '>:raw', "$path.$$" or die "cannot write $path: $!\n";
    return if print({$file} $bytes) && close($file) && rename("$path.$$", $path);
    my $error = $!;
    unlink "$path.$$";
    die "cannot write $path: $error\n";
}

sub entries {
    opendir my $directory, $_[0] or return;
    return map {"$_[0]/$_"} sort grep { !/^\./ } readdir $directory;
}

# Paths are relative to the package, so that its place does not change any hash.
sub files_under {
    my ($pattern, @directories) = @_;
    return map { -d $_ ? files_under($pattern, $_) : /$pattern/ ? $_ : () } map { entries($_) } @directories;
}

sub hash_files { return substr md5_hex(map { ($_, "\0", md5_hex(slurp($_))) } @_), 0, 16 }

sub source_id { return hash_files('runtime/build.pl', files_under(qr/\.(?:[ch]|inc|def)\z/, 'runtime/include', 'runtime/src')) }

sub write_build_id {
    my $sources = source_id();
    my $build   = substr md5_hex($sources, hash_files(files_under(qr/\.js\z/, map {"dist/$_"} qw(jit daemon cache)))), 0, 16;
    mkdir 'dist';
    publish('dist/build-id', "$sources $build\n");
}

sub words { require Text::ParseWords; return Text::ParseWords::shellwords($_[0]) }

sub is_command {
    my ($name) = @_;
    return grep { -f && -x } $name =~ m{/} ? $name : map {"$_/$name"} split /:/, $ENV{PATH} // '/usr/bin:/bin';
}

sub compiler { return words($ENV{FASTER_CC} || $Config{cc}) }

sub missing_tool {
    my ($cc) = compiler();
    return "perl's C headers are not in $CORE: install them (Debian: libperl-dev, Fedora: perl-devel)" if !-f "$CORE/perl.h";
    return "the C compiler '" . ($cc // '') . "' was not found: install it (Debian: gcc and libc6-dev) or set FASTER_CC"
        if !defined $cc || !is_command($cc);
    return;
}

# Debian's debugperl shares its Config with the plain perl.
sub perl_flags { return words($Config{ccflags}), (Internals::V())[1] =~ /\bDEBUGGING\b/ ? '-DDEBUGGING' : () }

sub c_string { return '"' . join('', map { m{[\w ./=,+-]}a ? $_ : sprintf '\\%03o', ord } split //, $_[0]) . '"' }

# What the store tells the daemon, which compiles units for this perl.
sub toolchain_header {
    return join '', '#define FX_PERL_CC ' . c_string($Config{cc}) . "\n", '#define FX_PERL_CORE ' . c_string($CORE) . "\n",
        '#define FX_PERL_FLAGS ' . join('', map { c_string($_) . ', ' } perl_flags()) . "NULL\n";
}

sub start {
    my ($job) = @_;
    my $pid = fork // die "cannot start the C compiler: $!\n";
    return $pid if $pid;
    setpgrp;
    open STDIN,  '<',  '/dev/null';
    open STDOUT, '>',  $job->{log};
    open STDERR, '>&', \*STDOUT;
    exec { $job->{command}[0] } @{ $job->{command} } or exit 127;
}

sub run_jobs {
    my ($loud, @jobs) = @_;
    my $width = (() = slurp('/proc/cpuinfo') =~ /^processor\b/mg) || 1;
    my (%running, $failure);
    my $abort = sub { $failure //= $_[0]; kill KILL => map { -$_ } keys %running };
    local $SIG{ALRM} = sub { $abort->("the C compiler took more than $TIMEOUT seconds") };
    local @SIG{qw(INT TERM HUP)} = (sub { $abort->('interrupted') }) x 3;
    while (%running || (@jobs && !$failure)) {
        while (@jobs && !$failure && keys %running < $width) { $running{ start($jobs[0]) } = $jobs[0]; shift @jobs }
        alarm $TIMEOUT;
        my $job = delete $running{ wait() } or next;
        my ($status, $log) = ($?, slurp($job->{log}));
        unlink $job->{log};
        print STDERR $log if $loud;
        if ($status) { $failure //= "the C compiler failed on $job->{name}: " . ($log =~ /^(.*\berror\b.*)/m || $log =~ /(.+)/ ? $1 : "status $status") }
        else         { $job->{done}->() }
    }
    alarm 0;
    die "$failure\n" if $failure;
}

# Covers the command and the text of each file that the last compile of the object read.
sub object_stamp {
    my ($object, $command) = @_;
    my @inputs = grep { m{^runtime/} } split ' ', slurp("$object.d") =~ s/^.*?: //sr;
    return md5_hex((grep { $_ ne '-Werror' } @$command), toolchain_header(), hash_files(@inputs));
}

sub build {
    my ($directory, $sources, $loud) = @_;
    $directory =~ s{\A\Q$ROOT\E/}{};    # Objects stay valid when the package moves.
    my @flags = (perl_flags(), qw(-O2 -g1 -fPIC -fno-plt -fvisibility=hidden -ffp-contract=off -Wall -Wextra));
    push @flags, '-Werror' if $ENV{FASTER_WERROR};
    push @flags, '-isystem', $CORE, '-Iruntime/include', '-Iruntime/src', "-I$directory/objects";
    mkdir "$directory/objects";
    publish("$directory/objects/perl_build.h", toolchain_header());
    my (@objects, @jobs);
    for my $source (sort { -s $b <=> -s $a || $a cmp $b } files_under(qr/\.c\z/, 'runtime/src')) {
        my $object = "$directory/objects/" . ($source =~ s{^runtime/src/}{}r =~ tr{/}{-}r) . '.o';
        my $command = [compiler(), @flags, '-MMD', '-MF', "$object.d", '-c', $source, '-o', $object];
        push @objects, $object;
        next if -s $object && slurp("$object.stamp") eq object_stamp($object, $command);
        unlink "$object.stamp";
        my $done = sub { publish("$object.stamp", object_stamp($object, $command)) };
        push @jobs, { name => $source, command => $command, log => "$object.log", done => $done };
    }
    run_jobs($loud, @jobs);

    my $linked = "$directory/objects/runtime.tmp";
    my $link   = [compiler(), '-shared', '-Wl,-z,nodelete', '-Wl,-Bsymbolic-functions', '-o', $linked, sort(@objects), qw(-lm -ldl -lpthread)];
    run_jobs($loud, { name => 'the runtime', command => $link, log => "$linked.log", done => sub { } });
    my $bytes = slurp($linked);
    unlink $linked;
    die "the C compiler wrote no shared object\n" if $bytes !~ /\A\x7fELF/;
    publish("$directory/$sources.so", $bytes . pack 'a4 N Q>', 'FXRT', length $bytes, unpack '%48N*', $bytes);
}

# Programs that start together build once: the others wait for the lock and find the result.
sub build_once {
    my ($directory, $sources, $loud) = @_;
    my $path = "$directory/$sources.so";
    open my $lock, '>>', "$directory/lock" or die "cannot write in $directory: $!\n";
    flock $lock, LOCK_EX;
    return $path if Faster::Runtime::checksum_matches($path);
    if (my $missing = missing_tool()) { die "$missing\n" }

    my $failure = "$directory/failed-" . md5_hex($sources, compiler());
    die slurp($failure) if !$loud && -s $failure && time - (stat _)[9] < $RETRY;
    if (!eval { build($directory, $sources, $loud); 1 }) {
        my $error = $@;
        eval { publish($failure, $error) } if $error ne "interrupted\n";
        die $error;
    }
    my $in_package = index($directory, "$ROOT/runtime/build/") == 0;
    unlink grep { $_ ne $path && (m{/failed-\w+\z} || $in_package && /\.so\z/) } entries($directory);
    return $path;
}

sub can_hold_code {
    my ($directory) = @_;
    my $probe = "$directory/probe.$$";
    open my $file, '>', $probe or return 0;
    chmod 0700, $probe;
    use filetest 'access';    # which knows of noexec mounts
    my $executable = -x $probe;
    unlink $probe;
    return $executable;
}

sub package_directory {
    my ($abi) = @_;
    umask 022;
    mkdir for "$ROOT/runtime/build", "$ROOT/runtime/build/$abi";
    return can_hold_code("$ROOT/runtime/build/$abi") ? "$ROOT/runtime/build/$abi" : undef;
}

sub cache_directory {
    my ($abi, $cache) = @_;
    umask 077;
    require File::Path;
    for my $step ($cache, "$cache/v1", "$cache/v1/runtime", "$cache/v1/runtime/$abi") {
        File::Path::make_path($step, { error => \my $ignored });
        return if !Faster::Runtime::only_ours($step);
    }
    return can_hold_code("$cache/v1/runtime/$abi") ? "$cache/v1/runtime/$abi" : undef;
}

sub build_for_loader {
    my ($abi, @caches) = @_;
    my ($sources) = slurp('dist/build-id') =~ /\A([0-9a-f]{16}) /;
    my $directory = -o $ROOT ? package_directory($abi) : undef;
    $directory //= cache_directory($abi, $_) for @caches;
    die "no private directory can hold the runtime (tried @caches)\n" if !$directory;
    return build_once($directory, $sources // source_id(), 0);
}

my ($action, @arguments) = (@ARGV ? @ARGV : '');
my $start = Cwd::getcwd() // '/';
$SIG{CHLD} = 'DEFAULT';
chdir $ROOT or die "faster: cannot enter $ROOT: $!\n";

if ($action eq '--check') {
    print "$_\n" for missing_tool();
}
elsif ($action eq '--id') {
    write_build_id();
}
elsif ($action eq '--for') {
    my ($abi, @caches) = @arguments;
    open STDERR, '>', '/dev/null';
    my $path = eval { build_for_loader($abi, map { m{\A/} ? $_ : "$start/$_" } @caches) };
    print $path ? "built $path\n" : "failed $@";
}
else {
    my $directory = package_directory(Faster::Runtime::abi()) // die "faster: cannot build in $ROOT/runtime/build\n";
    eval { build_once($directory, source_id(), 1); write_build_id(); 1 } or do { print STDERR "faster: $@"; exit 1 };
}
