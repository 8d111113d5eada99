# What an inlined sub returns is a fresh value: holding, changing or aliasing it leaves the source alone.
use strict;
use warnings;
$SIG{__WARN__} = sub { print "warn: $_[0]" };
my ($count, %fields, @list) = (0, a => 1);
sub next_id { return ++$count }
sub field   { $fields{a} }
sub sum     { $_[0] + $_[1] }
sub label   { "n$_[0]" }
sub first   { $_[0] }
sub all     {@list}
sub spoil   { $_++ for @_; return "@_" }
sub lexical { my $v = shift; $v }
@list = (1, 2);
for my $i (1 .. 5000) {
    my @refs  = (\sum($i, 1), \sum($i, 2), \label($i), \label(0), \lexical($i), \lexical(7));
    my $ids   = join ',', next_id(), next_id(), $count;
    my $order = next_id() - next_id();
    my $own   = $i;
    my $seen  = spoil(field(), first($own), all(), sum($i, 1));
    $_ .= 'x' for field(), all();
    my $mixed = label($i) . label($own + 1);
    print "@{[ map $$_, @refs ]} $ids $order $seen $own $fields{a} @list $mixed\n" if $i % 2500 == 0;
}
