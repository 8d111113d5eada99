# Nests of loops over arrays, with all that can tell a packed array from an ordinary one.
use strict;
use warnings;
use B ();
use Scalar::Util qw(weaken);

sub kind { my $flags = B::svref_2object(\$_[0])->FLAGS; $flags & B::SVf_POK ? 's' : $flags & B::SVf_IOK ? 'i' : 'n' }
sub show { print join(' ', map { defined ? kind($_) . $_ : 'u' } @_), "\n" }

sub mix {
    my ($to, $from, $rounds, $scale) = @_;
    for my $round (1 .. $rounds) {
        for my $i (1 .. $#$to) { $to->[$i] = $from->[ $i - 1 ] * $scale + $from->[$i] * 0.5 }
    }
}

sub grow {
    my ($values, $rounds) = @_;
    for my $round (1 .. $rounds) {
        for my $i (0 .. $#$values) { $values->[$i] = $values->[$i] * 3 + $i }
    }
}

sub product {
    my ($left, $right) = @_;
    my @product;
    for my $i (0 .. $#$left) {
        for my $j (0 .. $#{ $right->[0] }) {
            my $sum = 0;
            $sum += $left->[$i][$_] * $right->[$_][$j] for 0 .. $#$right;
            $product[$i][$j] = $sum;
        }
        $right->[ $i % @$right ] = [ map { $_ + 0.5 } @{ $right->[0] } ] if $i % 7 == 6;
    }
    return \@product;
}

sub pascal {
    my ($size) = @_;
    my @above = (1) x 2;
    for my $n (2 .. $size) {
        my @row = (1);
        for my $k (1 .. $n - 1) { $row[$k] = ($above[ $k - 1 ] + $above[$k]) % 1009 }
        push @row, 1;
        @above = @row;
    }
    return @above;
}

sub stack {
    my ($count) = @_;
    my ($sum, @stack) = (0, 1 .. 3);
    for my $n (1 .. $count) {
        push @stack, $n * 7 % 31, $n % 5;
        for my $i (1 .. $#stack) { $stack[ $i - 1 ] += $stack[$i] & 1 }
        $sum += pop @stack;
        $sum += shift @stack if $n % 4 == 0;
    }
    return $sum, @stack;
}

my @watched = (1 .. 30);

sub observed {
    my $seen = '';
    for my $round (1 .. 40) {
        for my $pass (1 .. 20) {
            for my $i (0 .. $#watched) { $watched[$i] = ($watched[$i] * 5 + $pass) % 97 }
        }
        $seen .= "@watched[0 .. 2];" . sprintf('%d', $watched[3]) . join '-', reverse @watched if $round % 8 == 0;
    }
    return $seen;
}

sub numbers { map { $_ % 3 ? $_ % 4 * 2 : $_ + 0.5 } 1 .. 24 }
sub matrix { [ map { my $y = $_; [ map { ($y * $_) % 5 - 1.5 } 1 .. 20 ] } 1 .. 20 ] }

for my $scale ((0.25, 2, -1) x 4) {
    my ($to, $from) = ([ numbers() ], [ numbers() ]);
    mix($to, $from, 30, $scale), mix($from, $from, 3, $scale);
    show(@$to, @$from);
}
for my $rounds ((20) x 12, 45) {
    my @values = 1 .. 20;
    grow(\@values, $rounds);
    print "@values\n";
}
print join(' ', map {@$_} @{ product(matrix(), matrix()) }[ 0, 7, 19 ]), "\n" for 1 .. 5;
print join(' ', pascal(60)), "\n", join(' ', stack(60)), "\n", observed(), "\n" for 1 .. 5;
exit if shift;

# Arrays that cannot be packed.
my @shared = numbers();
my $alias  = \$shared[5];
mix(\@shared, \@shared, 5, 0.25);
show($$alias, @shared);
my $overlapping = sub { \@_ }->(@shared[ 3 .. 20 ]);
mix($overlapping, \@shared, 5, 0.25);
show(@shared);
my $object = bless [ 1 .. 20 ], 'Vector';
weaken(my $weak = $object);
grow($object, 10);
print ref($weak), " @$weak\n";
my @odd = (1, '2', undef, 4.5, 5);
grow(\@odd, 3);
print "@odd\n";
