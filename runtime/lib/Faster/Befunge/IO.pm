# The instructions that reach outside the program: standard input and output, files and commands.
package Faster::Befunge::IO;
use strict;
use warnings;
use integer;
use Faster::Befunge::Space;

use constant {
    BLANK        => Faster::Befunge::Space::BLANK,
    LARGEST_CELL => 9223372036854775807,

    # The largest rectangle, in cells, that o writes.
    MOST_WRITTEN => 1 << 28,
};

# A cell is a byte, except that a handle which encodes its output takes any Unicode character.
sub output_character {
    my ($machine, $pointer) = @_;
    my $cell = $pointer->pop_cell;
    my $wide = $cell > 255 && $cell <= 0x10FFFF && grep { $_ eq 'utf8' } PerlIO::get_layers(select, output => 1);
    return $machine->write_output(chr($wide ? $cell : $cell & 255));
}

sub flush_output {
    local $| = 1;    # Setting it flushes.
    return;
}

# Input comes a line at a time from a person, so a prompt has to be visible at the start of each.
sub read_character {
    my ($machine) = @_;
    flush_output() unless $machine->{within_line};
    no warnings qw(closed unopened);
    my $char = getc STDIN;
    $machine->{within_line} = defined $char && $char ne "\n";
    return $char;
}

sub input_character {
    my ($machine, $pointer) = @_;
    my $char = read_character($machine) // return $pointer->reflect;
    return $pointer->push_cells(ord $char);
}

# Skips to a digit, and reads on until a character that is no digit or would overflow the cell. That character stays
# in the input, unless it ends the line. A minus sign just before the digits counts.
sub input_number {
    my ($machine, $pointer) = @_;
    my ($char, $before) = ('', '');
    until ($char =~ /[0-9]/) {
        $before = $char;
        $char   = read_character($machine) // return $pointer->reflect;
    }
    my $number = 0;
    while (defined $char && $char =~ /[0-9]/ && $number <= (LARGEST_CELL - $char) / 10) {
        $number = $number * 10 + $char;
        $char   = read_character($machine);
    }
    if (defined $char && $char ne "\n") {
        require IO::Handle;
        IO::Handle::ungetc(\*STDIN, ord $char);
    }
    return $pointer->push_cells($before eq '-' ? -$number : $number);
}

# The bytes of a file, or undef with the cause in $!.
sub read_file {
    my ($path) = @_;
    no warnings 'newline';
    open my $file, '<:raw', $path or return undef;
    my $text = '';
    while (1) {
        my $length = read($file, $text, 1 << 16, length $text) // return undef;
        return $text if $length == 0;
    }
}

sub input_file {
    my ($machine, $pointer) = @_;
    my $path   = $pointer->pop_bytes;
    my $binary = $pointer->pop_cell & 1;
    my ($left, $top) = $pointer->pop_place;
    my $text = read_file($path) // return $pointer->reflect;

    my @lines = $binary ? ($text) : Faster::Befunge::Space::lines_of($text);
    my $width = 0;
    for my $line (0 .. $#lines) {
        my @cells = unpack 'C*', $lines[$line];
        $width = @cells if @cells > $width;
        for my $column (grep { $cells[$_] != BLANK } 0 .. $#cells) {
            $machine->{space}->put($left + $column, $top + $line, $cells[$column]);
        }
    }
    return $pointer->push_cells($width, scalar @lines, $left - $pointer->{offset_x}, $top - $pointer->{offset_y});
}

sub output_file {
    my ($machine, $pointer) = @_;
    my $path   = $pointer->pop_bytes;
    my $linear = $pointer->pop_cell & 1;
    my ($left,  $top)    = $pointer->pop_place;
    my ($width, $height) = $pointer->pop_cells(2);
    return $pointer->reflect if $width < 0 || $height < 0 || $height > MOST_WRITTEN / ($width || 1);

    my $text = '';
    for my $line (0 .. $height - 1) {
        $text .= chr($machine->{space}->get($left + $_, $top + $line) & 255) for 0 .. $width - 1;
        $text .= "\n";
    }
    if ($linear) {
        $text =~ s/(?<! ) ++(?=[\r\n])//g;
        $text =~ s/(?<!\n)\n++\z/\n/;
    }
    no warnings 'newline';
    open my $file, '>:raw', $path or return $pointer->reflect;
    my $written = print {$file} $text;
    $pointer->reflect unless close($file) && $written;
    return;
}

# Pushes the exit status of the shell, or 128 plus the number of the signal that ended it.
sub execute_command {
    my (undef, $pointer) = @_;
    local $?;
    my $status = system '/bin/sh', '-c', $pointer->pop_bytes;
    return $pointer->reflect if $status == -1;
    return $pointer->push_cells($status & 127 ? 128 + ($status & 127) : $status >> 8);
}

1;
