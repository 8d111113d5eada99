# One run of a Funge-98 program: its pointers, whose turn it is, and how it ends.
#
# Faster::Befunge::Loop does nearly all the work. Whenever it stops, `step` executes one instruction with no
# assumptions about what or where it is. A traced run uses `step` alone.
package Faster::Befunge::Machine;
use strict;
use warnings;
use integer;
use Carp qw(croak);
use Faster::Befunge::Instructions;
use Faster::Befunge::Loop;
use Faster::Befunge::Pointer qw(RUNNING STRING COMMENT);
use Faster::Befunge::Space;

use constant {
    BLANK => Faster::Befunge::Space::BLANK,

    # Cells that the loop may visit before its output is written.
    FUEL => 500_000,

    # A line that shows no instruction after this many wraps has none. A comment can hide it for a full turn.
    MOST_WRAPS => 400,

    TRACED_CELLS => 8,
};

# `arguments` is what the instruction y reports as the command line.
sub new {
    my ($class, %options) = @_;
    return bless {
        space     => $options{space},
        trace     => $options{trace},
        arguments => $options{arguments},
        pointers  => [],
        turn      => 0,
        last_id   => 0,
        quit_with => undef,
    }, $class;
}

# Runs from the origin and returns the exit status.
sub run_program {
    my ($self) = @_;
    $self->run(Faster::Befunge::Pointer->new(0, 0, 1, 0));
    return $self->{quit_with} // 0;
}

# Runs from a label. Returns the cell that q popped, or else the stack of the last pointer to stop.
sub call {
    my ($self, $name, $start, @arguments) = @_;
    my $pointer = Faster::Befunge::Pointer->new(@$start);
    $pointer->push_cells(map { argument_cells($name, $_ // '') } @arguments);
    note("call $name") if $self->{trace};
    my $last = $self->run($pointer);
    return $self->{quit_with} // @{ $last->top_stack };
}

sub argument_cells {
    my ($name, $value) = @_;
    my ($sign, $digits) = $value =~ /\A(-?)0*([0-9]+)\z/ or return Faster::Befunge::Pointer::cells_of($value);
    my $cell = "$sign$digits" + 0;
    croak "The argument $value of $name does not fit in a Befunge cell" if $cell ne "$sign$digits" && $digits ne '0';
    return $cell;
}

# Returns the pointer that executed the last instruction.
sub run {
    my ($self, $pointer) = @_;
    local ($,, $\);
    my $pointers = $self->{pointers};
    @$pointers = ($pointer);
    while (@$pointers && !defined $self->{quit_with}) {
        $self->loop(FUEL, 0, 0) unless $self->{trace};
        $pointer = $pointers->[ $self->{turn} ];
        $self->step($pointer);
        if ($pointer->{stopped}) { splice @$pointers, $self->{turn}, 1 }
        else                     { $self->{turn}++ }
        $self->{turn} = 0 if $self->{turn} >= @$pointers;
    }
    return $pointer;
}

sub loop {
    my ($self, $fuel, $repeating, $given) = @_;
    my $output = Faster::Befunge::Loop::run($self, $fuel, $repeating, $given);
    $self->write_output($output) if $output ne '';
    return;
}

sub write_output {
    my ($self, $text) = @_;
    print $text or croak "Cannot write the output of the Befunge program: $!";
    return;
}

sub step {
    my ($self, $pointer) = @_;
    my $op = $self->reach_instruction($pointer);
    $self->trace($pointer, $op) if $self->{trace};
    $self->execute($pointer, $op, 1);
    $pointer->move;
    return;
}

# Moves the pointer over all that takes no time, and returns the cell on which it comes to rest.
sub reach_instruction {
    my ($self, $pointer) = @_;
    my $space = $self->{space};
    my ($x, $y, $mode) = @$pointer{qw(x y mode)};
    ($x, $y) = Faster::Befunge::Space::onto_torus($x, $y) if $space->{torus};
    my $wraps = 0;
    while ($wraps <= MOST_WRAPS) {
        my $op = $space->get($x, $y);
        if ($op == ord(';') && ($mode == RUNNING || $mode == COMMENT)) {
            $mode = $mode == COMMENT ? RUNNING : COMMENT;
        }
        elsif ($mode == STRING || ($mode != COMMENT && $op != BLANK)) {
            @$pointer{qw(x y mode)} = ($x, $y, $mode);
            return $op;
        }
        ($x, $y, my $wrapped) = $space->next_occupied($x, $y, @$pointer{qw(dx dy)}) or last;
        $wraps++ if $wrapped;
    }
    my ($dx, $dy) = @$pointer{qw(dx dy)};
    my $path
        = $dy == 0 && $dx != 0 ? "in row $pointer->{y}"
        : $dx == 0 && $dy != 0 ? "in column $pointer->{x}"
        :                        "from ($pointer->{x}, $pointer->{y}) along ($dx, $dy)";
    croak "The Befunge program can never go on: its pointer finds no instruction $path";
}

# Executes one instruction some number of times, without the move that follows.
sub execute {
    my ($self, $pointer, $op, $times) = @_;
    if ($pointer->{mode} != RUNNING || Faster::Befunge::Loop::completes($op)) {
        for (; $times > 0; $times -= FUEL) {
            $self->loop($times < FUEL ? $times : FUEL, 1, $op);
        }
        return;
    }
    no warnings 'recursion';    # k can repeat k.
    my $instruction = Faster::Befunge::Instructions::lookup($op);
    while ($times-- > 0 && !$pointer->{stopped}) {
        $instruction->($self, $pointer, $op);
    }
    return;
}

# Adds a copy of the current pointer, to move just before it in each round.
sub split_pointer {
    my ($self, $pointer) = @_;
    my $child = $pointer->clone(++$self->{last_id});
    $child->reflect;
    $child->move;
    splice @{ $self->{pointers} }, $self->{turn}++, 0, $child;
    return;
}

sub trace {
    my ($self, $pointer, $op) = @_;
    my ($id, $x, $y, $dx, $dy, $depth) = @$pointer{qw(id x y dx dy depth)};
    my $hidden = $depth > TRACED_CELLS ? $depth - TRACED_CELLS : 0;
    my $stack  = join ' ', ($hidden ? '...' : ()), @{ $pointer->{stack} }[ $hidden .. $depth - 1 ];
    my $shown  = $op >= 32 && $op < 127 ? "'" . chr($op) . "'" : $op;
    note("ip $id at ($x, $y) delta ($dx, $dy) $shown stack [$stack]");
    return;
}

sub note {
    my ($text) = @_;
    local ($,, $\);
    print STDERR "befunge: $text\n";
    return;
}

1;
