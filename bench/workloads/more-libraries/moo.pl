# Books N transfers between Moo objects that use defaults, type checks, roles, triggers and method modifiers.
use strict;
use warnings;
BEGIN { $ENV{MOO_XS_DISABLE} = 1 }

package Audited {
    use Moo::Role;
    has changes => (is => 'rw', default => 0);
    after book => sub { $_[0]->changes($_[0]->changes + 1) };
}

package Entry {
    use Moo;
    has amount => (is => 'ro', required => 1, isa => sub { die "not a whole number\n" if $_[0] != int $_[0] });
    has note   => (is => 'ro', default  => 'transfer');
    has fee    => (is => 'lazy');
    sub _build_fee { return $_[0]->amount < 0 ? 1 + int(-$_[0]->amount / 200) : 0 }
}

package Account {
    use Moo;
    has balance => (is => 'rw', default => 0, trigger => sub { $_[0]->lowest($_[1]) if $_[1] < $_[0]->lowest });
    has lowest  => (is => 'rw', default => 0);
    has last    => (is => 'rw', handles => ['note']);

    sub book {
        my ($self, $entry) = @_;
        $self->last($entry);
        return $self->balance($self->balance + $entry->amount - $entry->fee);
    }
}

package Savings {
    use Moo;
    extends 'Account';
    with 'Audited';
    around book => sub {
        my ($next, $self, $entry) = @_;
        return $self->$next($entry->amount > 900 ? Entry->new(amount => $entry->amount + 5, note => 'bonus') : $entry);
    };
}

my $seed = 53;
sub random_below { $seed = $seed * 48271 % 2147483647; return $seed % $_[0] }

my $transfers = shift // 100000;
my @accounts  = map { ($_ % 3 ? 'Account' : 'Savings')->new } 1 .. 50;
my $bonuses   = 0;
for (1 .. $transfers) {
    my ($from, $to, $amount) = (@accounts[ random_below(50), random_below(50) ], random_below(1000));
    $from->book(Entry->new(amount => -$amount));
    $to->book(Entry->new(amount => $amount));
    $bonuses++ if $to->note eq 'bonus';
}
my ($total, $lowest) = (0, 0);
for my $account (@accounts) { $total += $account->balance; $lowest += $account->lowest }
print "total $total, lowest $lowest, $bonuses bonuses\n";
