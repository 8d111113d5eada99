# The instructions that the inner loop leaves alone. Each is called with the machine, the pointer and its own code.
package Faster::Befunge::Instructions;
use strict;
use warnings;
use integer;
use Faster::Befunge::Fingerprints;
use Faster::Befunge::IO;
use Faster::Befunge::Space;
use Faster::Befunge::SysInfo;

# The standard has an instruction reflect when memory runs out, which perl would not survive.
use constant MOST_NEW_CELLS => 1 << 24;

my %INSTRUCTIONS = (
    '@' => \&stop,
    'q' => \&quit,
    't' => \&split_pointer,
    'k' => \&iterate,
    '?' => \&go_anywhere,
    'g' => \&get,
    'p' => \&put,
    "'" => \&fetch_character,
    's' => \&store_character,
    '{' => \&begin_block,
    '}' => \&end_block,
    'u' => \&stack_under_stack,
    'y' => \&Faster::Befunge::SysInfo::report,
    ',' => \&Faster::Befunge::IO::output_character,
    '~' => \&Faster::Befunge::IO::input_character,
    '&' => \&Faster::Befunge::IO::input_number,
    'i' => \&Faster::Befunge::IO::input_file,
    'o' => \&Faster::Befunge::IO::output_file,
    '=' => \&Faster::Befunge::IO::execute_command,
    '(' => \&Faster::Befunge::Fingerprints::load,
    ')' => \&Faster::Befunge::Fingerprints::unload,
    map { ($_ => \&Faster::Befunge::Fingerprints::execute) } 'A' .. 'Z',
);
my %BY_CODE = map { (ord($_) => $INSTRUCTIONS{$_}) } keys %INSTRUCTIONS;

sub lookup {
    my ($op) = @_;
    return $BY_CODE{$op} // \&reflect;
}

sub reflect {
    my (undef, $pointer) = @_;
    return $pointer->reflect;
}

sub stop {
    my (undef, $pointer) = @_;
    $pointer->{stopped} = 1;
    return;
}

sub quit {
    my ($machine, $pointer) = @_;
    $machine->{quit_with} = $pointer->pop_cell;
    $pointer->{stopped}   = 1;
    return;
}

sub split_pointer {
    my ($machine, $pointer) = @_;
    return $machine->split_pointer($pointer);
}

# The next instruction is executed here at the k, and is then met as usual. Only a count of 0 skips it.
sub iterate {
    my ($machine, $pointer) = @_;
    my $times = $pointer->pop_cell;
    return $pointer->reflect if $times < 0;
    my @here = @$pointer{qw(x y)};
    $pointer->move;
    my $op = $machine->reach_instruction($pointer);
    return if $times == 0;
    @$pointer{qw(x y)} = @here;
    no warnings 'recursion';
    return $machine->execute($pointer, $op, $times);
}

sub go_anywhere {
    my (undef, $pointer) = @_;
    my $way = int rand 4;
    @$pointer{qw(dx dy)} = $way < 2 ? (2 * $way - 1, 0) : (0, 2 * $way - 5);
    return;
}

sub get {
    my ($machine, $pointer) = @_;
    return $pointer->push_cells($machine->{space}->get($pointer->pop_place));
}

sub put {
    my ($machine, $pointer) = @_;
    my ($x, $y) = $pointer->pop_place;
    return $machine->{space}->put($x, $y, $pointer->pop_cell);
}

sub fetch_character {
    my ($machine, $pointer) = @_;
    $pointer->move;
    return $pointer->push_cells($machine->{space}->get(@$pointer{qw(x y)}));
}

sub store_character {
    my ($machine, $pointer) = @_;
    $pointer->move;
    return $machine->{space}->put(@$pointer{qw(x y)}, $pointer->pop_cell);
}

# Whether moving this many cells, either way, would mean making up too many zeros.
sub too_many {
    my ($pointer, $count) = @_;
    my $limit = MOST_NEW_CELLS + $pointer->{depth};
    return $count > $limit || $count < -$limit;
}

sub begin_block {
    my (undef, $pointer) = @_;
    my $count = $pointer->pop_cell;
    return $pointer->reflect if too_many($pointer, $count);
    my @moved = $pointer->pop_cells($count);
    $pointer->push_cells((0) x -$count) if $count < 0;
    $pointer->push_cells(@$pointer{qw(offset_x offset_y)});
    push @{ $pointer->{below} }, $pointer->top_stack;
    $pointer->set_top_stack(\@moved);
    $pointer->{offset_x} = $pointer->{x} + $pointer->{dx};
    $pointer->{offset_y} = $pointer->{y} + $pointer->{dy};
    return;
}

sub end_block {
    my (undef, $pointer) = @_;
    return $pointer->reflect unless @{ $pointer->{below} };
    my $count = $pointer->pop_cell;
    return $pointer->reflect if $count > 0 && too_many($pointer, $count);
    my @moved = $pointer->pop_cells($count);
    $pointer->set_top_stack(pop @{ $pointer->{below} });
    @$pointer{qw(offset_x offset_y)} = $pointer->pop_cells(2);
    $pointer->push_cells(@moved);
    $pointer->{depth} = $pointer->{depth} + $count > 0 ? $pointer->{depth} + $count : 0 if $count < 0;
    return;
}

sub stack_under_stack {
    my (undef, $pointer) = @_;
    my $under = $pointer->{below}[-1] or return $pointer->reflect;
    my $count = $pointer->pop_cell;
    return $pointer->reflect if too_many($pointer, $count);
    $pointer->push_cells(pop(@$under) // 0) for 1 .. $count;
    push @$under, $pointer->pop_cell for 1 .. -$count;
    return;
}

1;
