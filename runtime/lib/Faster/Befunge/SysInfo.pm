# The instruction y, which describes the interpreter, the pointer and the surroundings.
package Faster::Befunge::SysInfo;
use strict;
use warnings;
use integer;
use Faster::Befunge::Pointer;

use constant {
    FLAGS      => 0b01111,       # t, i, o and = exist, and output is buffered.
    CELL_BYTES => 8,
    HANDPRINT  => 0x46535452,    # FSTR
    REVISION   => 1,
    LIKE_SYSTEM => 1,            # = behaves as the C function system() does.

    # Where the bounds of Funge-Space are among the cells, counted from the top.
    FIRST_BOUND => 16,
    LAST_BOUND  => 19,
};

sub report {
    my ($machine, $pointer) = @_;
    my $pick = $pointer->pop_cell;

    # Finding the bounds means reading all of Funge-Space.
    my $needs_bounds = $pick <= 0 || ($pick >= FIRST_BOUND && $pick <= LAST_BOUND);
    my @cells        = cells($machine, $pointer, $needs_bounds ? $machine->{space}->bounds : (0) x 4);
    return $pointer->push_cells(reverse @cells)       if $pick <= 0;
    return $pointer->push_cells($cells[ $pick - 1 ]) if $pick <= @cells;

    # Beyond its own cells, y reaches into the stack.
    my $index = $pointer->{depth} - ($pick - @cells);
    return $pointer->push_cells($index >= 0 ? $pointer->{stack}[$index] : 0);
}

# All that y pushes, the top cell first.
sub cells {
    my ($machine, $pointer, $left, $top, $right, $bottom) = @_;
    my ($second, $minute, $hour, $day, $month, $year) = localtime;
    my @below = @{ $pointer->{below} };
    return (
        FLAGS, CELL_BYTES, HANDPRINT, REVISION, LIKE_SYSTEM, ord '/',
        2,                    # Dimensions.
        $pointer->{id}, 0,    # There is one team.
        @$pointer{qw(y x dy dx offset_y offset_x)},
        $top,           $left,
        $bottom - $top, $right - $left,
        ($year << 16) + (($month + 1) << 8) + $day,
        ($hour << 16) + ($minute << 8) + $second,
        1 + @below, $pointer->{depth}, (map { scalar @$_ } reverse @below),
        strings(@{ $machine->{arguments} }), 0, 0,
        strings(map { "$_=" . ($ENV{$_} // '') } sort keys %ENV), 0,
    );
}

sub strings {
    return map { reverse Faster::Befunge::Pointer::cells_of($_) } @_;
}

1;
