# pack, unpack, hex, splice, substr with a replacement, sort, rand, references to scalars and methods chosen by name, in
# hot code and then with operands that warn, die or have destructors.
use strict;
use warnings;
use feature 'state';
local $SIG{__WARN__} = sub { print "warning: $_[0]" };

package Shape {
    sub new  { my ($class, %args) = @_; return bless { size => $args{size} // 1, name => $args{name} }, $class }
    sub size { return $_[0]{size} }
    sub name { return wantarray ? ($_[0]{name}, 'list') : $_[0]{name} }
}
sub tail { my ($shape, $method) = @_; return $shape->$method }
sub record {
    my ($n, $text, $digits) = @_;
    my $bytes = pack 'nCa3N*', $n, $n % 256, $text, $n * 3, 7;
    my ($short, $byte, $word, @rest) = unpack 'n C A3 N*', $bytes;
    substr($text, 1, 1) = 'Z';
    substr $text, 0, 2, scalar reverse $digits;
    return join ',', $short, $byte, $word, @rest, $text, hex $digits, scalar unpack '%16C*', $bytes;
}
sub shuffle {
    my ($list, $at, $count, @new) = @_;
    my @taken = splice @$list, $at, $count, @new;
    splice @$list, -1, 1 if @$list > 8;
    my %weight = map { $_ => $_ % 3 } @$list;
    return join ' ', @taken, '|', (sort { $weight{$b} <=> $weight{$a} or $a <=> $b } @$list), '|', sort @$list;
}
sub bump { state $calls = 0; my ($slot) = @_; $$slot->{n}++; return ++$calls }

srand 42;
my ($digest, @list) = (0, 1 .. 6);
my ($first, $shape) = Shape->new(name => 'first');
for my $i (1 .. 6000) {
    my $holder = $i % 2 ? {} : undef;
    $shape = $i % 7 ? Shape->new(size => $i, name => "n$i") : $first;
    my $result = join ';', record($i, "t$i", sprintf '%x', $i), shuffle(\@list, $i % 5, $i % 3, $i % 11, $i % 13), bump(\$holder),
        $holder->{n}, tail($shape, $i % 2 ? 'size' : 'name'), $shape eq $first, $shape ne 'text', int rand 100, rand;
    $digest = ($digest * 31 + unpack '%32C*', $result) % 1_000_000_007;
    print "$result\n" if $i > 5997;
}
print "$digest\n";
binmode STDOUT, ':utf8';
print eval { record(@$_) } // $@, "\n" for [ -1, 'ab', 'fg' ], [ 1.5, '', '123456789' ], [ 'x', "\x{100}b", '0x1f' ], [ 9**9**9, 'ab', 1 ];
print eval { shuffle([ 1 .. 4 ], @$_) } // $@, "\n" for [ 9, 1 ], [ -9, 1 ], [ 1, -1, 'a' ], [ 0, 9, undef ];
print eval { tail($first, $_) } // $@, "\n" for 'missing', 'Shape::size', sub { 'code' };

package Noisy { sub DESTROY { print "gone $_[0][0]\n" } }
sub cut { my ($list) = @_; splice @$list, 1, 3; return scalar @$list }
for my $i (1 .. 6001) { my @items = map { $i > 6000 ? bless [$_], 'Noisy' : [$_] } 1 .. 4; my $left = cut(\@items); print "cut\n" if $i > 6000 }
