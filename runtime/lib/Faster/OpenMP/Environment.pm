# Validating accessors for the environment variables of OpenMP and libgomp. All state is in %ENV.
package OpenMP::Environment;
use strict;
use warnings;

our $VERSION = '1.2.1';

# A rule has a pattern and the reason given for a value that does not match. `upper` upper-cases the value first.
# For a `switch`, the way to say "off" is to be unset.
sub integer_from {
    my ($least) = @_;

    # Programs match on this text, so its mistakes stay.
    my $reason = 'Value must be an integer great than or equal to 1';
    return { pattern => $least ? qr/\A0*[1-9][0-9]*\z/ : qr/\A[0-9]+\z/, reason => $reason };
}

sub one_of {
    my @quoted = map {"'$_'"} @_;
    my $last   = pop @quoted;
    my $list   = join(', ', @quoted) . (@quoted > 1 ? ',' : '') . " or $last";
    my $words  = join '|', @_;
    return { pattern => qr/\A(?:$words)\z/, reason => "Expected values are: $list", upper => 1 };
}

my %SWITCH = (
    pattern => qr/\A(?:TRUE|true|1|FALSE|false|0)\z/,
    reason  => "Expected values are: 'true', 1, 'false', or 0",
    switch  => 1,
);
my $ANYTHING = { pattern => qr/\A/ };

my @RULES = (
    OMP_CANCELLATION        => one_of(qw(TRUE FALSE)),
    OMP_DISPLAY_ENV         => one_of(qw(TRUE VERBOSE FALSE)),
    OMP_DEFAULT_DEVICE      => integer_from(0),
    OMP_NUM_TEAMS           => integer_from(1),
    OMP_DYNAMIC             => {%SWITCH},
    OMP_MAX_ACTIVE_LEVELS   => integer_from(1),
    OMP_MAX_TASK_PRIORITY   => integer_from(0),
    OMP_NESTED              => { %SWITCH, upper => 1 },
    OMP_NUM_THREADS         => integer_from(1),
    OMP_PROC_BIND           => $ANYTHING,
    OMP_PLACES              => $ANYTHING,
    OMP_STACKSIZE           => $ANYTHING,
    OMP_SCHEDULE            => $ANYTHING,
    OMP_TARGET_OFFLOAD      => one_of(qw(MANDATORY DISABLED DEFAULT)),
    OMP_THREAD_LIMIT        => integer_from(1),
    OMP_WAIT_POLICY         => one_of(qw(ACTIVE PASSIVE)),
    GOMP_CPU_AFFINITY       => $ANYTHING,
    GOMP_DEBUG              => { pattern => qr/\A[01]\z/, reason => 'Expected values are: 0 or 1' },
    GOMP_STACKSIZE          => $ANYTHING,
    GOMP_SPINCOUNT          => $ANYTHING,
    GOMP_RTEMS_THREAD_POOLS => $ANYTHING,
    OMP_TEAMS_THREAD_LIMIT  => integer_from(1),
);
my %RULES = @RULES;
my @NAMES = grep { !ref } @RULES;

sub new {
    my ($class) = @_;
    return bless {}, ref $class || $class;
}

# The value in its normal form. Dies if it is not allowed.
sub checked {
    my ($name, $value) = @_;
    my $rule = $RULES{$name};
    $value = uc $value if $rule->{upper};
    die qq{(fatal) $name="$value": $rule->{reason}\n\n} if $value !~ $rule->{pattern};
    return $value;
}

for my $name (@NAMES) {
    no strict 'refs';
    *{ lc $name } = sub {
        my (undef, $value) = @_;
        return $ENV{$name} unless defined $value;
        $value = checked($name, $value);
        return delete $ENV{$name} if $RULES{$name}{switch} && $value =~ /\A(?:false|0)\z/i;
        $ENV{$name} = $value;
        return $value;
    };
    *{ 'unset_' . lc $name } = sub { return delete $ENV{$name} };
}

sub vars { return @NAMES }

sub vars_unset {
    return grep { !$ENV{$_} } @NAMES;
}

sub vars_set {
    return map { +{ $_ => $ENV{$_} } } grep { $ENV{$_} } @NAMES;
}

sub assert_omp_environment {
    $ENV{$_} = checked($_, $ENV{$_}) for grep { length $ENV{$_} } @NAMES;
    return 1;
}

sub print_rows {
    my ($which, @rows) = @_;
    local ($,, $\);
    print "Summary of the OpenMP environment variables ($which):\n", map {"$_\n"} @rows;
    return;
}

sub row_of {
    my ($name) = @_;
    return sprintf '%-25s %s', $name, $ENV{$name} // '<XXunsetXX>';
}

sub print_omp_summary {
    return print_rows('all', map { row_of($_) } @NAMES);
}

sub print_omp_summary_set {
    return print_rows('set', map { row_of(keys %$_) } vars_set());
}

sub print_omp_summary_unset {
    return print_rows('unset', vars_unset());
}

1;
