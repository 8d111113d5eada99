package Faster::Explain;

# Loaded by `faster explain`, before the program, so that its END block is the last to run. Samples the program and
# writes DIRECTORY/PID.samples: the rows of Faster::Sampler::stop, as JSON. Loads no module into the program.

require Faster::Runtime;

my ($directory, $pid) = (delete $ENV{FASTER_EXPLAIN_DIRECTORY}, $$);

# The usual way to end a server, and the report is written only on exit.
sub interrupted {
    my ($name) = @_;
    exit($name eq 'INT' ? 130 : 143) if $$ == $pid;
    $SIG{$name} = 'DEFAULT';
    kill $name, $$;
}

sub quoted { return '"' . $_[0] =~ s/(["\\\0-\x1f])/sprintf '\\u%04x', ord $1/ger . '"' }

if (!Faster::Runtime::load()) {
    print STDERR "faster: the JIT is off: $Faster::Runtime::ERROR\n";
    exit 1;
}
($directory) = $directory =~ /(.*)/s;
$SIG{$_} ||= \&interrupted for qw(INT TERM);
Faster::Sampler::start();

END {
    if ($$ == $pid && Faster::Runtime::load()) {
        local ($!, $\, $,);
        my $rows = Faster::Sampler::stop();
        open my $file, '>:raw', "$directory/$pid.samples" or return;
        print {$file} '[', join(",\n", map { '[' . join(',', map { quoted($_) } @$_) . ']' } @$rows), "]\n";
        close $file;
    }
}

1;
