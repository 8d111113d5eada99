# An instruction pointer and its stack stack.
#
# The top stack is the first `depth` elements of `stack`. What lies beyond is left in place, so that pushing seldom
# allocates. The stacks under it are plain arrays in `below`, the bottom one first.
package Faster::Befunge::Pointer;
use strict;
use warnings;
use integer;
use Exporter qw(import);

# How the pointer reads the next cell. A run of spaces in a string counts as one, hence STRING_GAP.
use constant { RUNNING => 0, STRING => 1, STRING_GAP => 2, COMMENT => 3 };
our @EXPORT_OK = qw(RUNNING STRING STRING_GAP COMMENT);

sub new {
    my ($class, $x, $y, $dx, $dy) = @_;
    return bless {
        id       => 0,
        x        => $x,
        y        => $y,
        dx       => $dx,
        dy       => $dy,
        mode     => RUNNING,
        stack    => [],
        depth    => 0,
        below    => [],
        offset_x => 0,
        offset_y => 0,
        meanings => {},    # For each letter, the stack of subs that fingerprints have given it.
        stopped  => 0,
    }, $class;
}

sub clone {
    my ($self, $id) = @_;
    my $meanings = $self->{meanings};
    return bless {
        %$self,
        id       => $id,
        stack    => [ @{ $self->top_stack } ],
        below    => [ map { [@$_] } @{ $self->{below} } ],
        meanings => { map { ($_ => [ @{ $meanings->{$_} } ]) } keys %$meanings },
    }, ref $self;
}

sub move {
    my ($self) = @_;
    $self->{x} += $self->{dx};
    $self->{y} += $self->{dy};
    return;
}

sub reflect {
    my ($self) = @_;
    $self->{dx} = -$self->{dx};
    $self->{dy} = -$self->{dy};
    return;
}

sub push_cells {
    my ($self, @cells) = @_;
    $self->{stack}[ $self->{depth}++ ] = $_ for @cells;
    return;
}

sub pop_cell {
    my ($self) = @_;
    return $self->{depth} ? $self->{stack}[ --$self->{depth} ] : 0;
}

# The top `count` cells, the deepest first.
sub pop_cells {
    my ($self, $count) = @_;
    return reverse map { $self->pop_cell } 1 .. $count;
}

# A vector, made absolute by the storage offset.
sub pop_place {
    my ($self) = @_;
    my $y = $self->pop_cell + $self->{offset_y};
    my $x = $self->pop_cell + $self->{offset_x};
    return ($x, $y);
}

sub pop_bytes {
    my ($self) = @_;
    my $text = '';
    while (my $cell = $self->pop_cell) {
        $text .= chr($cell & 255);
    }
    return $text;
}

# The cells that stand for a string: a zero, then its characters from last to first.
sub cells_of {
    my ($text) = @_;
    return (0, reverse unpack 'W*', $text);
}

# The top stack as a plain array.
sub top_stack {
    my ($self) = @_;
    $#{ $self->{stack} } = $self->{depth} - 1;
    return $self->{stack};
}

sub set_top_stack {
    my ($self, $stack) = @_;
    @$self{qw(stack depth)} = ($stack, scalar @$stack);
    return;
}

1;
