# Runs each Befunge program on standard input and prints a line for it. Programs are separated by NUL.
# With the argument `step` it takes single steps, and the line is empty if the program does not end soon.
use strict;
use warnings;
use Faster::Befunge::Machine;

package Stepper {
    our @ISA = ('Faster::Befunge::Machine');

    sub trace {
        my ($self, $pointer, $op) = @_;
        my $top = $pointer->{depth} ? $pointer->{stack}[ $pointer->{depth} - 1 ] : 0;
        die "too long\n" if ++$self->{steps} > 300 || ($op == ord 'k' && $top > 50);
        return;
    }
}

sub result_of {
    my ($class, $source, $trace) = @_;
    open my $output, '>', \my $text or die $!;
    my $usual   = select $output;
    my $space   = Faster::Befunge::Space->new($source);
    my $machine = $class->new(space => $space, trace => $trace, arguments => []);
    my $last    = eval { $machine->run(Faster::Befunge::Pointer->new(0, 0, 1, 0)) };
    select $usual;
    return unless $last;
    return join ' ', unpack('H*', $text // ''), @$last{qw(id x y dx dy)}, @{ $last->top_stack }, $space->bounds;
}

my $stepping = grep { $_ eq 'step' } @ARGV;
my $class    = $stepping ? 'Stepper' : 'Faster::Befunge::Machine';
print result_of($class, $_, $stepping) // '', "\n" for split /\0/, do { local $/; <STDIN> };
