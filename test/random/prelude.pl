use strict;
use warnings;
use feature qw(signatures state try);
no warnings qw(void experimental::builtin experimental::try);
use Digest::MD5 ();
use List::Util qw(first max min sum0);
use POSIX qw(ceil floor);
use Scalar::Util qw(blessed);
our ($G, @G, %G, $log, $row);
my ($outer, $calls) = (3, 0);
my ($inf, $nan, $minus_zero) = (9**9**9, -sin(9**9**9), unpack 'd', pack 'Q', 1 << 63);

# Callees, small enough to be inlined.
sub add       { my ($p, $q) = @_; return $p + $q }
sub half      { my $p = shift; $p / 2 }
sub larger    { $_[0] > $_[1] ? $_[0] : $_[1] }
sub scale ($p, $by = 3) { return $p * $by }
sub bump      { return ++$_[0] }
sub swap      { @_[0, 1] = @_[1, 0]; return }
sub counted   { $calls++; $outer = $_[0]; return $calls }
sub descend   { my ($depth, $p) = @_; return $depth < 1 ? $p : descend($depth - 1, $p + 1) * 2 }
sub pair      { return ($_[0], $_[1]) }
sub context   { return wantarray ? (1, 2) : defined wantarray ? 3 : 4 }
sub maybe     { return unless $_[0]; return $_[0] }
sub checked   { die "too large\n" if $_[0] > 1000; $_[0] }
sub global    { return $G }
sub line      { return (caller 0)[2] }
sub wrap      { my ($text) = @_; $text = "[$text]"; return $text }
sub clamp     { my ($p, $top) = @_; if ($p > $top) { return $top } elsif ($p < 0) { $p = 0 } $p }
sub gather    { my ($depth, $list, $p) = @_; return 0 if $depth < 1; $list->[$depth] = $p; 1 + gather($depth - 1, $list, $list->[0]) }
sub total     { my $sum = 0; $sum += $_ for @_; return $sum }
sub copies    { return ($_[0]) x $_[1] }
sub rest      { shift; return @_ }
sub doubled   { my @list = @_; $_ *= 2 for @list; return @list }
sub mapped    { return map { ++$_ } @_ }
sub slurped ($first, @rest)     { return @rest ? $first + $rest[-1] : $first }
sub optioned ($first, %options) { return $first + ($options{two} // $options{one}) }
sub spell     { my ($depth, $text) = @_; return $depth < 1 ? $text : spell($depth - 1, "$text$depth") . '.' }
sub named     { my %args = @_; return $args{one} + ($args{two} // 1) }
sub adder     { my $by = shift; return sub { $by += $_[0] } }

# These call each other, so they become routines, and so does what they are given.
sub nested    { my ($depth, $code) = @_; return $depth < 1 ? $code->($depth) : relayed($depth - 1, $code) }
sub relayed   { my ($depth, $code) = @_; my $kept = "r$depth"; return $depth % 2 ? ($kept, nested($depth, $code)) : nested($depth, $code) }
sub chain     { my ($depth, $p) = @_; return $depth < 1 ? undef : { next => linked($depth, $p), one => $p } }
sub linked    { my ($depth, $p) = @_; $calls++; return chain($depth - 1, $p . $depth) }

package Point {
    sub new   { my ($class, %fields) = @_; return bless {%fields}, $class }
    sub at    { my ($class, $value) = @_; return bless { value => $value }, $class }
    sub value { $_[0]{value} }
    sub set   { my ($self, $value) = @_; $self->{value} = $value; return $self }
    sub twice { my $self = shift; return $self->value * 2 }
}
package Shifted { our @ISA = 'Point'; sub value { $_[0]->SUPER::value() + 1 } }

# All below is the observer, and stays interpreted.
my ($tied, @tied, %tied);
{
    BEGIN { $^H{'Faster/off'} = 1 }

    package Guard { sub new { bless [ $_[1] ] } sub DESTROY { $log .= ' destroy' . main::show($_[0][0], $outer, $main::G) } }

    package Number {
        sub operator {
            my ($name, $code) = @_;
            return $name => sub { $log .= " $name" . ($_[2] // 'assign'); $outer = 5; $code->($_[0][0], ref $_[1] ? $_[1][0] : $_[1]) };
        }
        use overload fallback => 1,
            operator('+', sub { bless [ $_[0] + $_[1] ] }), operator('-', sub { $_[0] - $_[1] }),
            operator('*', sub { $_[0] * $_[1] }),
            operator('<=>', sub { $_[0] <=> $_[1] }), operator('""', sub { "$_[0]" }), operator('bool', sub { $_[0] });
    }

    require Tie::Array;
    require Tie::Hash;
    require Tie::Scalar;
    for my $kind (qw(Scalar Array Hash)) {
        no strict 'refs';
        @{"Logged${kind}::ISA"} = "Tie::Std$kind";
        for my $name (qw(FETCH STORE FETCHSIZE PUSH EXISTS DELETE)) {
            my $method = "Tie::Std$kind"->can($name) or next;
            *{"Logged${kind}::$name"} = sub { $log .= " $name$calls"; goto &$method };
        }
    }
    tie $tied, 'LoggedScalar';
    tie @tied, 'LoggedArray';
    tie %tied, 'LoggedHash';
    $SIG{__WARN__} = sub { $log .= " warn<$_[0]$calls>" };

    # All that Perl code can tell about a value.
    sub show {
        no warnings;
        return '(' . join(',', map {
            my $value = $_;
            my $type  = ref $value ? builtin::reftype($value) : '';
            !defined $value                      ? 'undef'
            : $type eq 'ARRAY'                   ? ref($value) . show(@$value)
            : $type eq 'HASH'                    ? ref($value) . show(map { $_, $value->{$_} } sort keys %$value)
            : builtin::is_bool($value)           ? "bool:$value"
            : builtin::created_as_number($value) ? "$value" . sprintf('~%.17g', $value) =~ s/^~\Q$value\E$//r
            :                                      (utf8::is_utf8($value) ? 'u' : '') . "'$value'";
        } @_) . ')';
    }

    my @numbers = (
        0, 1, -1, 0.5, -0.5, -7, 63, 64, 65, 2147483647, 2147483648, -2147483648, 4294967296, 3037000500,
        9007199254740992, 9007199254740993, 9223372036854775807, 9223372036854775808, -9223372036854775807 - 1,
        18446744073709551615, 1e15, -1e15, 1e19, 1e308, 5e-324, 3e0, $minus_zero, $inf, -$inf, $nan,
    );
    my @scalars = (undef, '', '0', '12', '-3.5', '1e3', ' 4', '0 but true', '7up', 'az', !!1, !!0, "\xe9t\xe9", "\x{263a}x");
    my %tame = (
        int    => sub { $_[0] % 23 + 1 },
        signed => sub { $_[0] % 41 - 20 },
        large  => sub { $_[0] * 1000003 + 17 },
        float  => sub { $_[0] % 37 / 4 - 3.125 },
        mixed  => sub { $_[0] % 19 / 2 },
        digits => sub { '' . ($_[0] % 29 + 1) },
        word   => sub { substr 'the quick brown fox, 42 times', $_[0] % 13, 1 + $_[0] % 9 },
    );

    # Rows of arguments: tame ones until the code is hot, then ones with an edge value or two.
    sub rows {
        my ($seed, $tame_rows, $edges, @kinds) = @_;
        my @edges = (@numbers, $edges > 0 ? @scalars : (), $edges > 1 ? map { bless [$_], 'Number' } (0, 2, 1.5) x 4 : ());
        my $below = sub { ($seed = $seed * 48271 % 2147483647) % $_[0] };
        my @rows  = map { [ map { $tame{$_}->($below->(1000)) } @kinds ] } 1 .. 200;
        my @wild  = map {
            my @row = @$_;
            $row[ $below->(0 + @row) ] = $edges[ $below->(0 + @edges) ] for 0 .. $below->(3);
            \@row;
        } @rows[ 0 .. 119 ];
        return [ (map { $rows[ $_ % 200 ] } 1 .. $tame_rows), @wild ];
    }

    my ($case, $rows, $digest);

    # Prints each late row in full, and a digest of a sample of the others.
    sub see {
        my $late = $row >= @$rows - 125;
        if ($late || $row % 61 == 0) {
            my $text = show(@_, $G, $outer, $calls) . $log;
            $text = show(@{ $rows->[$row] }) . " -> $text";
            $text =~ s/([^ -~])/sprintf '\\x{%x}', ord $1/ge;
            $late ? print "$case row $row: $text\n" : $digest->add($text);
        }
        ($G, $outer, $log) = (2, 3, '');
        return;
    }

    sub begin_case {
        ($case, $rows, $digest) = (shift, shift, Digest::MD5->new);
        ($G, $outer, $calls, $row, $tied, @tied[ 0 .. 3 ], @G, %G) = (2, 3, 0, 0, 1, 1 .. 4);
        $log = '';
        return $rows;
    }

    sub end_case { print "$case digest ", $digest->hexdigest, "\n" }

    # Linking a unit keeps a few values, so the count is taken on a late run and printed coarsely.
    sub count_leaks {
        my ($run) = @_;
        require Test::LeakTrace;
        my $quietly = sub { local *STDOUT; open STDOUT, '>', '/dev/null' or die $!; $row = 0; $run->(); %G = () };
        $quietly->() for 1, 2;
        print "$case leaks ", (&Test::LeakTrace::leaked_count($quietly) > 25 ? 'many' : 'few'), "\n";
    }

    sub call_each {
        my ($code, $rows) = @_;
        for ($row = 0; $row < @$rows; $row++) {
            my @arguments = @{ $rows->[$row] };
            my @results   = eval { $code->(@arguments) };
            see(@results, $@, @arguments);
        }
    }

    # For code that loops over the rows itself, and is started again after the row that it died in.
    sub call_until_done {
        my ($code, $rows) = @_;
        until (eval { $code->($rows); 1 }) { see($@); $row++ }
    }

    # For code that loops over arrays. A late row spoils a few elements, and now and then two arrays are one.
    sub call_on_arrays {
        my ($code, $rows) = @_;
        for my $at (0 .. 3, grep { $_ % 4 == 0 } @$rows - 124 .. $#$rows) {
            my $length = $at < 4 ? 1500 : $at % 64 == 0 ? @$rows - 120 : 70;
            my ($x, @spoilers) = @{ $rows->[ $row = $at ] };
            my @arrays = map { my $column = $_; [ map { $_->[$column] } @$rows[ 0 .. $length - 1 ] ] } 1, 2, 1;
            $arrays[$_][ $length - 9 - $_ ] = $spoilers[ $_ % 2 ] for 0 .. 2;
            my $matrix = [ map { [ ($_) x 4 ] } @{ $arrays[1] } ];
            $arrays[2] = $arrays[0] if $at % 20 == 8;
            $matrix->[21] = $matrix->[20] if $at % 20 == 12;
            $#{ $arrays[2] } = 30 if $at % 28 == 16;
            my @results = eval { $code->($x, @arrays, $matrix) };
            my @ends    = map { @$_[ -12 .. -6 ] } $arrays[2];
            see(@results, $@, @ends, Digest::MD5::md5_hex(show($arrays[2], $matrix) =~ s/[^ -~]/?/gr));
        }
    }
}
