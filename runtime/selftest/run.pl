#!/usr/bin/env perl
# Runs cases.pl with and without the JIT on the perl that runs this script. Prints the verdict, and records it in the
# cache so that later programs need not wait.
use strict;
use warnings;
no warnings 'once';

use Cwd            qw(abs_path);
use Fcntl          qw(:flock);
use File::Basename qw(dirname);
use File::Path     qw(make_path);
use File::Temp;
use JSON::PP qw(decode_json);

my $HERE    = abs_path(dirname(__FILE__));
my $LIB     = dirname($HERE) . '/lib';
my $SECONDS = 300;

require "$LIB/Faster/Runtime.pm";
require "$LIB/Faster/Runtime/Locate.pm";

# Returns the lines printed, the last of which is the wait status.
sub run_cases {
    my @switches = @_;
    my $pid = open my $output, '-|', $^X, @switches, "$HERE/cases.pl" or die "cannot run $^X: $!\n";
    local $SIG{ALRM} = sub { kill KILL => $pid; die "it took more than $SECONDS seconds\n" };
    alarm $SECONDS;
    chomp(my @lines = <$output>);
    close $output;
    alarm 0;
    return @lines, "status: $?";
}

sub judge {
    my $report = File::Temp->new;
    delete @ENV{qw(FASTER_WATCH FASTER_VERBOSE FASTER_EXPLAIN FASTER_FAIL_GUARD)};
    @ENV{qw(FASTER_SELFTEST FASTER_MODE FASTER_REPORT)} = (0, 'sync', "$report");
    my @wanted = run_cases();
    my @got    = run_cases("-I$LIB", '-MFaster');
    die "the interpreter could not run it\n" if $wanted[-1] ne 'status: 0';
    die "it was killed\n" if $got[-1] =~ /\Astatus: (?:1|2|9|15)\z/;
    for my $index (0 .. $#wanted) {
        next if $wanted[$index] eq ($got[$index] // '');
        return "failed native code and the interpreter differ on '" . ($wanted[$index] =~ s/:.*//r) . "'";
    }
    open my $file, '<:raw', "$report" or die "it left no report\n";
    my $json   = join '', <$file>;
    my @native = grep { $_->{entries} } length $json ? @{ decode_json($json)->{subs} } : ();
    die "nothing was compiled; `faster doctor` says why\n" if !@native;
    # A few compiled cases would prove little.
    die 'only ' . @native . " of its cases were compiled\n" if @native < @wanted / 2;
    return 'passed';
}

sub writable_directory {
    for my $cache (Faster::Runtime::cache_directories()) {
        my @steps = Faster::Runtime::steps_in($cache);
        make_path($steps[-1], { error => \my $ignored });
        use filetest 'access';
        return $steps[-1] if Faster::Runtime::only_ours(@steps) && -w $steps[-1];
    }
    die "no cache directory can be written to\n";
}

# Programs that start together test once: the others wait for the lock and find the verdict.
sub verdict {
    Faster::Runtime::load() or die "$Faster::Runtime::ERROR\n";
    my $path = writable_directory() . "/selftest-$Faster::Runtime::BUILD";
    open my $file, '>>', $path or die "cannot write $path: $!\n";
    flock $file, LOCK_EX;
    my $verdict = Faster::Runtime::recorded_verdict();
    return $verdict if defined $verdict;
    $verdict = eval { judge() . "\n" } // "unfinished $@";
    truncate $file, 0;
    syswrite $file, $verdict;
    return $verdict;
}

umask 077;
$SIG{CHLD} = 'DEFAULT';
open STDIN,  '<', '/dev/null';
open STDERR, '>', '/dev/null';
print eval { verdict() } // "unfinished $@";
