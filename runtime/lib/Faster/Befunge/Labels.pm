# Finds the comments of the form ;:name; that mark where subs start.
package Faster::Befunge::Labels;
use strict;
use warnings;
use Carp qw(croak);

my @DIRECTIONS = ([ 1, 0 ], [ -1, 0 ], [ 0, 1 ], [ 0, -1 ]);

# Returns { name => [x, y, dx, dy] }: the cell after each label, and the way that it reads.
sub find {
    my ($space) = @_;
    my @box = $space->bounds;
    my %labels;
    for my $cell ($space->places_of(ord ';')) {
        for my $direction (@DIRECTIONS) {
            my ($name, $start) = read_label($space, \@box, @$cell, @$direction) or next;
            croak "Help! I found two labels '$name' in the funge space" if $labels{$name};
            $labels{$name} = $start;
        }
    }
    return \%labels;
}

# Reads from the semicolon at (x, y) to the next one, which after a full turn is the same one.
sub read_label {
    my ($space, $box, $x, $y, $dx, $dy) = @_;
    my ($left, $top, $right, $bottom) = @$box;
    my $text = '';
    while (1) {
        $x = $left + ($x + $dx - $left) % ($right - $left + 1);
        $y = $top + ($y + $dy - $top) % ($bottom - $top + 1);
        my $char = chr $space->get($x, $y);
        return if $text eq '' && $char ne ':';
        last   if $char eq ';';
        $text .= $char;
    }
    my ($name) = $text =~ /\A:(\w[^\s;]*)/a or return;
    return ($name, [ $x + $dx, $y + $dy, $dx, $dy ]);
}

1;
