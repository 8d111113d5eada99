package Faster::Awk::Streams;

# The files and commands that an awk program has open, by the names that it gave them.

use strict;
use warnings;
no warnings qw(exec newline syscalls);

my $EMFILE = 24;

sub new {
    my ($class, $awk, $embedded) = @_;
    return bless { awk => $awk, embedded => $embedded, inputs => {}, outputs => {}, opened => 0 }, $class;
}

sub _bytes { return $_[0]{awk}->binding('encoded')->($_[1]) }

# The Perl program may have read ahead from STDIN, or made it something other than a file, so there we go through it.
sub _line_from_perl {
    local $/ = "\n";
    my $line = readline STDIN;
    utf8::encode($line) if defined $line && utf8::is_utf8($line);
    return $line;
}

sub _start {
    my ($direction, $command) = @_;
    open my $handle, $direction, '/bin/sh', '-c', $command or return;
    binmode $handle;
    return $handle;
}

# A program may write to more files than it can have open: the oldest are closed, and reopened when needed.
sub _open_file {
    my ($self, $mode, $path) = @_;
    my $handle;
    until (open $handle, "$mode:raw", $path) {
        return if $! != $EMFILE;
        my @files = sort { $a->{order} <=> $b->{order} } grep { $_->{handle} && !$_->{command} } values %{ $self->{outputs} };
        return if !@files;
        for my $file (@files[ 0 .. $#files / 4 ]) {
            close delete $file->{handle} or die "cannot write to $file->{path}: $!\n";
        }
    }
    return $handle;
}

# Returns false with $! set if it cannot be read.
sub open_input {
    my ($self, $mode, $path) = @_;
    my $new_reader = $self->{awk}->binding('new_reader');
    if ($mode eq '<' && ($path eq '-' || $path eq '/dev/stdin')) {
        $self->{standard_input} //= $new_reader->($self->{embedded} ? \&_line_from_perl : 0);
        return { path => 'standard input', reader => $self->{standard_input} };
    }
    my $handle = ($mode eq '|' ? _start('-|', $path) : $self->_open_file('<', $path)) or return;
    return { path => $path, handle => $handle, command => $mode eq '|', reader => $new_reader->(fileno $handle) };
}

# The reader for `getline < name` or `name | getline`, or undef.
sub input {
    my ($self, $mode, $name) = @_;
    my $input = $self->{inputs}{$name} // $self->open_input($mode, $self->_bytes($name)) // return undef;
    return ($self->{inputs}{$name} = $input)->{reader};
}

# The handle for `print > name`, `>>` or `|`; undef for standard output.
sub output {
    my ($self, $mode, $name) = @_;
    my $output = $self->{outputs}{$name};
    return $output->{handle} if $output && $output->{handle};
    return undef             if $mode ne '|' && ($name eq '/dev/stdout' || $name eq '-');
    return \*STDERR          if $mode ne '|' && $name eq '/dev/stderr';

    my $path = $self->_bytes($name);
    die "the name to redirect to is empty\n" if $path eq '';
    my $handle = $mode eq '|' ? _start('|-', $path) : $self->_open_file($output ? '>>' : $mode, $path);
    die $mode eq '|' ? "cannot run $path: $!\n" : "cannot open $path for writing: $!\n" if !$handle;
    $self->{outputs}{$name} = { path => $path, handle => $handle, command => $mode eq '|', order => ++$self->{opened} };
    return $handle;
}

sub write_failed {
    my ($self, $handle) = @_;
    my ($output) = grep { $_->{handle} && $_->{handle} == $handle } values %{ $self->{outputs} };
    die 'cannot write to ' . ($output ? $output->{path} : $handle == \*STDERR ? 'standard error' : 'standard output') . ": $!\n";
}

sub _flush {
    my ($self, $handle) = @_;
    $self->{awk}->binding('flush_handle')->($handle);
    return 0;
}

sub flush_stream {
    my ($self, $name) = @_;
    return $self->_flush(undef)    if $name eq '/dev/stdout';
    return $self->_flush(\*STDERR) if $name eq '/dev/stderr';
    return -1                      if $name ne '' && !$self->{outputs}{$name};
    $self->_flush(undef)           if $name eq '';
    $self->_flush($_) for grep {defined} map { $_->{handle} } $name eq '' ? values %{ $self->{outputs} } : $self->{outputs}{$name};
    return 0;
}

# As in gawk: the exit status, or 256 and the number of the signal.
sub _status { return $? < 0 ? -1 : $? & 127 ? 256 + ($? & 127) : $? >> 8 }

sub _close {
    my ($self, $stream, $written) = @_;
    return 0 if !$stream->{handle};
    local $?;
    my $closed = close $stream->{handle};
    return _status()                             if $stream->{command};
    die "cannot write to $stream->{path}: $!\n" if $written && !$closed;
    return 0;
}

sub close_stream {
    my ($self, $name) = @_;
    return $self->flush_stream($name) if $name eq '/dev/stdout' || $name eq '/dev/stderr';
    my ($input, $output) = (delete $self->{inputs}{$name}, delete $self->{outputs}{$name});
    $self->_flush(undef) if $output && $output->{command};
    my $status = $input ? $self->_close($input, 0) : -1;
    return $output ? $self->_close($output, 1) : $status;
}

sub run_command {
    my ($self, $command) = @_;
    $self->flush_stream('');
    local $?;
    system '/bin/sh', '-c', $self->_bytes($command);
    return _status();
}

# Closes everything even if something fails, and then dies of the first failure.
sub close_all {
    my ($self) = @_;
    my ($inputs, $outputs) = @$self{qw(inputs outputs)};
    @$self{qw(inputs outputs standard_input)} = ({}, {}, undef);
    my @errors;
    for my $output (sort { $a->{order} <=> $b->{order} } values %$outputs) {
        eval { $self->_close($output, 1); 1 } or push @errors, $@;
    }
    $self->_close($_, 0) for values %$inputs;
    eval { $self->_flush(undef); 1 } or push @errors, $@;
    die $errors[0] if @errors;
    return;
}

1;
