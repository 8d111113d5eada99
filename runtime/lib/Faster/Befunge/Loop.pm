# The inner loop: every instruction that is only arithmetic on the pointer, its stack and the rows of Funge-Space.
#
# It is one sub that calls no other and keeps its state in lexical integers, which is the shape that the JIT compiles
# best. At anything else it returns with the pointer still on that cell, and Faster::Befunge::Machine takes one step.
package Faster::Befunge::Loop;
use strict;
use warnings;
use integer;
use Faster::Befunge::Pointer qw(RUNNING STRING STRING_GAP COMMENT);

use constant BLANK => 32;

# Visits up to `fuel` cells, the pointers taking turns, and returns what they printed.
# If `repeating`, the current pointer instead stays where it is and executes `given` `fuel` times.
sub run {
    my ($machine, $fuel, $repeating, $given) = @_;
    my $pointers = $machine->{pointers};
    my $turn     = $machine->{turn};
    my $count    = @$pointers;
    my $space    = $machine->{space};
    my $rows     = $space->{rows};
    my $height   = @$rows;
    my $left     = $space->{left};
    my $top      = $space->{top};
    my $torus    = $space->{torus};
    my $all_near = $torus || %{ $space->{far} } ? 0 : 1;    # Whether a cell outside the rows must be blank.
    my $output   = '';
    my $passing  = 1;

    while ($passing) {
        $passing = 0;
        my $pointer = $pointers->[$turn];
        my $stack   = $pointer->{stack};
        my $depth   = $pointer->{depth};
        my $mode    = $pointer->{mode};
        my $dx      = $pointer->{dx};
        my $dy      = $pointer->{dy};

        # From here on, places are indices into the rows.
        my $x        = $pointer->{x} - $left;
        my $y        = $pointer->{y} - $top;
        my $offset_x = $pointer->{offset_x} - $left;
        my $offset_y = $pointer->{offset_y} - $top;

        while ($fuel > 0) {
            $fuel--;
            my $op = $given;
            if (!$repeating) {
                if ($y >= 0 && $y < $height && $x >= 0 && $x < @{ $rows->[$y] }) {
                    $op = $rows->[$y][$x];
                }
                else {
                    last if !$all_near || $mode == STRING;
                    if ($dy == 0 && ($dx == 1 || $dx == -1) && $y >= 0 && $y < $height) {
                        $x = $dx == 1 ? 0 : $#{ $rows->[$y] };
                    }
                    elsif ($dx == 0 && ($dy == 1 || $dy == -1)) {
                        $y = $y >= 0 && $y < $height ? $y + $dy : $dy == 1 ? 0 : $height - 1;
                    }
                    else {last}
                    next;
                }
            }

            # Spaces and comments take no time, so they do not end the pointer's turn.
            if (($op == BLANK && $mode != STRING) || $mode == COMMENT || ($op == ord(';') && $mode == RUNNING)) {
                $mode = $mode == COMMENT ? RUNNING : COMMENT if $op == ord ';';
                $x += $dx;
                $y += $dy;
                next;
            }

            if ($mode != RUNNING) {
                if ($op == ord '"') { $mode = RUNNING }
                else {
                    $stack->[ $depth++ ] = $op;
                    $mode = $op == BLANK && !$torus ? STRING_GAP : STRING;
                }
            }
            elsif ($op < ord '0') {
                if ($op >= ord '*') {
                    if ($op == ord ',') {
                        my $cell = $depth ? $stack->[ $depth - 1 ] : 0;
                        last     if $cell > 255;
                        $depth-- if $depth;
                        $output .= chr($cell & 255);
                    }
                    elsif ($op == ord '.') {
                        my $cell = $depth ? $stack->[ --$depth ] : 0;
                        $output .= "$cell ";
                    }
                    else {
                        my $second = $depth ? $stack->[ --$depth ] : 0;
                        my $first  = $depth ? $stack->[ --$depth ] : 0;
                        $stack->[ $depth++ ]
                            = $op == ord '+' ? $first + $second
                            : $op == ord '-' ? $first - $second
                            : $op == ord '*' ? $first * $second
                            : $second        ? $first / $second
                            :                  0;
                    }
                }
                elsif ($op == ord '#') {
                    $x += $dx;
                    $y += $dy;
                }
                elsif ($op == ord '$') { $depth-- if $depth }
                elsif ($op == ord '!') {
                    my $cell = $depth ? $stack->[ --$depth ] : 0;
                    $stack->[ $depth++ ] = $cell ? 0 : 1;
                }
                elsif ($op == ord '"') { $mode = STRING }
                elsif ($op == ord '%') {
                    my $second = $depth ? $stack->[ --$depth ] : 0;
                    my $first  = $depth ? $stack->[ --$depth ] : 0;
                    $stack->[ $depth++ ] = $second ? $first % $second : 0;
                }
                elsif ($op == ord "'") {
                    my $column = $x + $dx;
                    my $line   = $y + $dy;
                    last if $line < 0 || $line >= $height || $column < 0 || $column >= @{ $rows->[$line] };
                    $stack->[ $depth++ ] = $rows->[$line][$column];
                    $x = $column;
                    $y = $line;
                }
                else {last}
            }
            elsif ($op <= ord '9') { $stack->[ $depth++ ] = $op - ord '0' }
            elsif ($op < ord '[') {
                if ($op == ord ':') {
                    my $cell = $depth ? $stack->[ --$depth ] : 0;
                    $stack->[ $depth++ ] = $cell;
                    $stack->[ $depth++ ] = $cell;
                }
                elsif ($op == ord '>') { $dx = 1;  $dy = 0 }
                elsif ($op == ord '<') { $dx = -1; $dy = 0 }
                else                   {last}
            }
            elsif ($op < ord 'a') {
                if ($op == ord '\\') {
                    my $second = $depth ? $stack->[ --$depth ] : 0;
                    my $first  = $depth ? $stack->[ --$depth ] : 0;
                    $stack->[ $depth++ ] = $second;
                    $stack->[ $depth++ ] = $first;
                }
                elsif ($op == ord '_') {
                    my $cell = $depth ? $stack->[ --$depth ] : 0;
                    $dx = $cell ? -1 : 1;
                    $dy = 0;
                }
                elsif ($op == ord '^') { $dx = 0; $dy = -1 }
                elsif ($op == ord '`') {
                    my $second = $depth ? $stack->[ --$depth ] : 0;
                    my $first  = $depth ? $stack->[ --$depth ] : 0;
                    $stack->[ $depth++ ] = $first > $second ? 1 : 0;
                }
                else {
                    my $sign   = $op == ord ']' ? 1 : -1;
                    my $old_dx = $dx;
                    $dx = -$sign * $dy;
                    $dy = $sign * $old_dx;
                }
            }
            elsif ($op <= ord 'f') { $stack->[ $depth++ ] = $op - (ord('a') - 10) }
            elsif ($op == ord('g') || $op == ord 'p') {
                my $line   = $offset_y + ($depth > 0 ? $stack->[ $depth - 1 ] : 0);
                my $column = $offset_x + ($depth > 1 ? $stack->[ $depth - 2 ] : 0);
                if ($line >= 0 && $line < $height && $column >= 0 && $column < @{ $rows->[$line] }) {
                    $depth = $depth > 2 ? $depth - 2 : 0;
                    if   ($op == ord 'g') { $stack->[ $depth++ ]    = $rows->[$line][$column] }
                    else                  { $rows->[$line][$column] = $depth ? $stack->[ --$depth ] : 0 }
                }
                else {
                    last if $op == ord('p') || !$all_near;
                    $depth = $depth > 2 ? $depth - 2 : 0;
                    $stack->[ $depth++ ] = BLANK;
                }
            }
            elsif ($op == ord 'v') { $dx = 0; $dy = 1 }
            elsif ($op == ord '|') {
                my $cell = $depth ? $stack->[ --$depth ] : 0;
                $dx = 0;
                $dy = $cell ? -1 : 1;
            }
            elsif ($op == ord 'j') {
                my $cells = $depth ? $stack->[ --$depth ] : 0;
                $x += $cells * $dx;
                $y += $cells * $dy;
            }
            elsif ($op == ord 'w') {
                my $second = $depth ? $stack->[ --$depth ] : 0;
                my $first  = $depth ? $stack->[ --$depth ] : 0;
                if ($first != $second) {
                    my $sign   = $first > $second ? 1 : -1;
                    my $old_dx = $dx;
                    $dx = -$sign * $dy;
                    $dy = $sign * $old_dx;
                }
            }
            elsif ($op == ord 'x') {
                $dy = $depth ? $stack->[ --$depth ] : 0;
                $dx = $depth ? $stack->[ --$depth ] : 0;
            }
            elsif ($op == ord 'n') { $depth = 0 }
            elsif ($op == ord 'r') { $dx = -$dx; $dy = -$dy }
            elsif ($op != ord 'z') {last}

            next if $repeating;
            $x += $dx;
            $y += $dy;
            if ($count > 1) {
                $passing = 1;
                last;
            }
        }

        $pointer->{depth} = $depth;
        $pointer->{mode}  = $mode;
        $pointer->{dx}    = $dx;
        $pointer->{dy}    = $dy;
        $pointer->{x}     = $x + $left;
        $pointer->{y}     = $y + $top;
        $turn             = $turn + 1 < $count ? $turn + 1 : 0 if $passing;
    }
    $machine->{turn} = $turn;
    return $output;
}

# The instructions that `run` always completes. It leaves the rest, and some cases of , ' g and p, to the machine.
my %COMPLETES = map { ($_ => 1) } unpack 'W*', q{!"#$%*+-./0123456789:<>[\]^_`abcdefjnrvwxz|};

sub completes {
    my ($op) = @_;
    return $COMPLETES{$op};
}

1;
