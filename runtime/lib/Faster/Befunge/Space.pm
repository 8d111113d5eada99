# Funge-Space: an unbounded plane of integer cells, blank until written.
#
# Cells near the program are in `rows`, an array of arrays of any lengths whose first cell is at (`left`, `top`).
# Faster::Befunge::Loop reads and writes those directly. Any other cell that is not blank is in the hash `far`, so a
# write to a distant place costs one entry. No place is ever in both.
package Faster::Befunge::Space;
use strict;
use warnings;
use integer;
use List::Util qw(max min);

use constant {
    BLANK => 32,

    # The torus of Befunge-93.
    COLUMNS_93 => 80,
    ROWS_93    => 25,

    # Short source lines are padded up to this width, so that a pointer going north or south stays in `rows`.
    MOST_PADDING => 256,

    # One write may add this many cells to `rows` whatever their size, and they never hold more than MOST_CELLS.
    FREE_GROWTH => 1 << 16,
    MOST_CELLS  => 1 << 23,

    # A search for an occupied cell tries this many steps before it goes through all of `far`.
    NEARBY => 32,
};

sub lines_of {
    my ($text) = @_;
    $text =~ tr/\f//d;
    my @lines = split /\r\n|\r|\n/, $text, -1;
    pop @lines if @lines && $lines[-1] eq '';
    return @lines;
}

sub fits_93 {
    my ($text) = @_;
    my @lines = lines_of($text);
    return @lines <= ROWS_93 && !grep { length > COLUMNS_93 } @lines;
}

# With `torus`, the source is cut to 80 x 25 cells, and pointers stay within those.
sub new {
    my ($class, $text, %options) = @_;
    my @lines = lines_of($text);
    my $width = min(MOST_PADDING, max(0, map {length} @lines));
    if ($options{torus}) {
        @lines = map { substr $_ // '', 0, COLUMNS_93 } @lines[ 0 .. ROWS_93 - 1 ];
        $width = COLUMNS_93;
    }
    my @rows = map { [ unpack 'W*', sprintf '%-*s', $width, $_ ] } @lines;
    my $size = 0;
    $size += @$_ for @rows;
    my $torus = $options{torus} ? 1 : 0;
    return bless { rows => \@rows, left => 0, top => 0, size => $size, far => {}, torus => $torus }, $class;
}

# The row that holds (x, y), or undef.
sub row_with {
    my ($self, $x, $y) = @_;
    my ($column, $line) = ($x - $self->{left}, $y - $self->{top});
    return undef if $column < 0 || $line < 0;
    my $row = $self->{rows}[$line];
    return $row && $column < @$row ? $row : undef;
}

sub get {
    my ($self, $x, $y) = @_;
    my $row = $self->row_with($x, $y);
    return $row ? $row->[ $x - $self->{left} ] : $self->{far}{"$x $y"} // BLANK;
}

sub put {
    my ($self, $x, $y, $value) = @_;
    my $row = $self->row_with($x, $y) || $self->grow_to($x, $y);
    if    ($row)            { $row->[ $x - $self->{left} ] = $value }
    elsif ($value == BLANK) { delete $self->{far}{"$x $y"} }
    else                    { $self->{far}{"$x $y"} = $value }
    return;
}

# Extends `rows` to hold (x, y) if that is cheap beside what is stored already. Returns the row, or undef.
sub grow_to {
    my ($self, $x, $y) = @_;
    return undef if $self->{torus} || min($x, $y) < -MOST_CELLS() || max($x, $y) > MOST_CELLS;
    my ($rows, $left, $top) = @$self{qw(rows left top)};

    # Each side grows by half as much again, so that filling a line cell by cell takes linear time.
    my $west   = $x < $left ? $left - $x - $left / 2 : 0;
    my $north  = max(0, $top - $y);
    my $south  = max(0, $y - $top - $#$rows);
    my $length = $west + ($north || $south ? 0 : @{ $rows->[ $y - $top ] });
    my $column = $x - $left + $west;
    my $east   = $column < $length ? 0 : $column + 1 - $length + $length / 2;

    my $cost = $west * (@$rows + $north + $south) + 4 * ($north + $south) + $east;
    return undef if $cost > FREE_GROWTH + $self->{size} + 8 * keys %{ $self->{far} };
    return undef if $self->{size} + $cost > MOST_CELLS;
    $self->{size} += $cost;

    unshift @$rows, map { [] } 1 .. $north;
    push @$rows, map { [] } 1 .. $south;
    $top  = $self->{top}  -= $north;
    $left = $self->{left} -= $west;
    if ($west) {
        unshift @{ $rows->[$_] }, $self->take_far($left, $top + $_, $west) for 0 .. $#$rows;
    }
    my $row = $rows->[ $y - $top ];
    push @$row, $self->take_far($left + @$row, $y, $east);
    return $row;
}

# The values of `count` cells from (x, y) eastwards, which are about to become part of a row.
sub take_far {
    my ($self, $x, $y, $count) = @_;
    my $far = $self->{far};
    return (BLANK) x $count unless %$far;
    return map { delete $far->{"$_ $y"} // BLANK } $x .. $x + $count - 1;
}

sub far_places {
    my ($self) = @_;
    return map { [ map { $_ + 0 } split ' ' ] } keys %{ $self->{far} };
}

# The least and the greatest corner of the rectangle around all cells that are not blank.
sub bounds {
    my ($self) = @_;
    my ($rows, $left, $top) = @$self{qw(rows left top)};
    my @places = $self->far_places;
    for my $line (0 .. $#$rows) {
        my $row = $rows->[$line];
        my ($first, $last) = (0, $#$row);
        $last-- while $last >= 0 && $row->[$last] == BLANK;
        next if $last < 0;
        $first++ while $row->[$first] == BLANK;
        push @places, [ $left + $first, $top + $line ], [ $left + $last, $top + $line ];
    }
    my @box = map {@$_} ($places[0] // [ 0, 0 ]) x 2;
    for my $place (@places) {
        for my $axis (0, 1) {
            $box[$axis]       = $place->[$axis] if $place->[$axis] < $box[$axis];
            $box[ $axis + 2 ] = $place->[$axis] if $place->[$axis] > $box[ $axis + 2 ];
        }
    }
    return @box;
}

# Every [x, y] whose cell holds this value.
sub places_of {
    my ($self, $value) = @_;
    my ($rows, $left, $top) = @$self{qw(rows left top)};
    my @places = grep { $self->get(@$_) == $value } $self->far_places;
    for my $line (0 .. $#$rows) {
        my $row = $rows->[$line];
        push @places, map { [ $left + $_, $top + $line ] } grep { $row->[$_] == $value } 0 .. $#$row;
    }
    return @places;
}

# The next cell that is not blank on the line from (x, y) along (dx, dy). With none ahead, the line wraps to the
# farthest one behind. Returns x, y and whether it wrapped, or nothing if the whole line is blank.
sub next_occupied {
    my ($self, $x, $y, $dx, $dy) = @_;
    return $self->get($x, $y) == BLANK ? () : ($x, $y, 1) if $dx == 0 && $dy == 0;
    return $self->next_on_torus($x, $y, $dx, $dy)         if $self->{torus};

    my $occupied = sub { $self->get($x + $_[0] * $dx, $y + $_[0] * $dy) != BLANK };
    for my $steps (1 .. NEARBY) {
        return ($x + $steps * $dx, $y + $steps * $dy, 0) if $occupied->($steps);
    }

    # Places on the line are counted in steps from (x, y). The candidates are the first occupied cell of `rows`
    # ahead, the farthest one behind, and all of `far` that are on the line.
    my @candidates;
    my ($from, $to) = $self->steps_within_rows($x, $y, $dx, $dy);
    for my $range ([ max($from, 1), $to ], [ $from, min($to, 0) ]) {
        my ($steps, $end) = @$range;
        $steps++ while $steps < $end && !$occupied->($steps);
        push @candidates, $steps;
    }
    push @candidates, map { $dx ? ($_->[0] - $x) / $dx : ($_->[1] - $y) / $dy } $self->far_places;

    my ($steps, @others) = sort { $a <=> $b } grep { $occupied->($_) } @candidates or return;
    $steps = (grep { $_ > 0 } @others)[0] // $steps if $steps <= 0;
    return ($x + $steps * $dx, $y + $steps * $dy, $steps <= 0);
}

# A range of steps that includes all at which the line is within `rows`.
sub steps_within_rows {
    my ($self, $x, $y, $dx, $dy) = @_;
    my ($rows, $left, $top) = @$self{qw(rows left top)};
    my $line = $y - $top;
    my ($offset, $delta, $length)
        = $dy ? ($line, $dy, scalar @$rows) : ($x - $left, $dx, $line >= 0 ? scalar @{ $rows->[$line] // [] } : 0);
    my $near = -$offset / $delta;
    my $span = $length / $delta;
    return $delta > 0 ? ($near - 1, $near + $span + 1) : ($near + $span - 1, $near + 1);
}

sub next_on_torus {
    my ($self, $x, $y, $dx, $dy) = @_;
    my $wrapped = 0;
    for (1 .. COLUMNS_93 * ROWS_93) {
        my @unwrapped = ($x + $dx, $y + $dy);
        ($x, $y) = onto_torus(@unwrapped);
        $wrapped ||= $x != $unwrapped[0] || $y != $unwrapped[1];
        return ($x, $y, $wrapped) if $self->get($x, $y) != BLANK;
    }
    return;
}

sub onto_torus {
    my ($x, $y) = @_;
    no integer;    # For a remainder that is never negative.
    return ($x % COLUMNS_93, $y % ROWS_93);
}

1;
