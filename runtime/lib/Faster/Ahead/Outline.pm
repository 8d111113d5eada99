# A file's op trees with their declared types, in the form of jit/check/outline.ts.
package Faster::Ahead::Outline;
use strict;
use warnings;
no warnings 'recursion';

use B              ();
use B::Op_private ();
use mro            ();

require Faster::Ahead::Subs;
require Faster::Types::Signature;

BEGIN { no strict 'refs'; *$_ = \&{"Faster::Types::Signature::$_"} for qw(kids op_name operand variable) }

my %ASSIGNS = map { $_ => 1 } @{ $B::Op_private::ops_using{OPpTARGET_MY} };

our ($file, $line, $outer_first);
my @bodies;

sub type_of {
    my ($name, $reversed) = @_;
    return undef if !defined $name;
    my ($shape, $innermost, $builtin, $by_value) = Faster::Types::describe($name, $reversed);

    # A package that inherits from a built-in type is another name for it.
    my ($alias) = $builtin ? () : grep { (Faster::Types::describe($_))[2] } @{ mro::get_linear_isa($innermost) };
    $shape =~ s/object\z/(Faster::Types::describe($alias))[0]/e if $alias;
    return { shape => $shape, leaf => $innermost, byValue => $by_value ? \1 : \0 };
}

sub typed {
    my ($variable, $reversed) = @_;
    return { name => $variable->{name}, type => type_of($variable->{type}, $reversed) };
}

sub signature {
    my ($cv) = @_;
    my $found = $cv->isa('B::CV') && Faster::Types::Signature::of($cv) or return undef;
    my $reversed = $found->{hint} =~ /\AT/;
    return {
        name      => Faster::Ahead::Subs::name_of($cv) =~ s/\Amain:://r,
        returns   => type_of($found->{returns}, $reversed),
        arguments => [map { typed($_, $reversed) } $found->{first} ? @{ $found->{arguments} } : ()],
    };
}

sub constant {
    my ($sv) = @_;
    return { undef => \1 } if $sv->isa('B::SPECIAL') && $$sv == ${ B::sv_undef() } || $sv->isa('B::NULL');
    return {} if ref($sv) !~ /\AB::(?:IV|NV|PV|PVIV|PVNV|PVMG)\z/ || $sv->FLAGS & B::SVf_ROK;
    my $value = ${ $sv->object_2svref };
    my $flags = Faster::Types::flags($value);
    return { $flags & 3 ? (number => '' . (0 + $value)) : (), $flags & 4 ? (string => "$value") : () };
}

# The sub that a call reaches, where that can be known.
sub callee {
    my ($cv, $call) = @_;
    my (undef, @operands) = kids($call->first->name eq 'null' ? $call->first : $call);
    my $target = pop @operands or return;
    if ($target->name eq 'method_named') {
        my $invocant = $operands[0];
        my $class    = $invocant->name eq 'const' ? constant(operand($cv, $invocant))->{string}
            : $invocant->name eq 'padsv' ? variable($cv, $invocant->targ)->{type} : undef;
        my $method = $class && UNIVERSAL::can($class =~ s/_raw\z//r, operand($cv, $target)->PV);
        return $method ? B::svref_2object($method) : ();
    }
    return if !($call->flags & B::OPf_STACKED) || op_name($target) ne 'rv2cv' || $target->first->name ne 'gv';
    my $held = operand($cv, $target->first);
    return $held->isa('B::GV') ? $held->CV : $held->FLAGS & B::SVf_ROK ? $held->RV : ();
}

sub node {
    my ($cv, $op) = @_;
    my $name = $op->name;
    if ($op->isa('B::COP')) {
        $line = $op->line;
        $outer_first = ($op->hints_hash->HASH->{'Perl::Types'} // '') =~ /\AT/;
    }
    my %node = (op => op_name($op), line => 0 + $line);
    $node{off}     = \1 if $name eq 'null';
    $node{stacked} = \1 if $op->flags & B::OPf_STACKED;
    $node{scalar}  = \1 if ($op->flags & B::OPf_WANT) == B::OPf_WANT_SCALAR;
    $node{constant} = constant(operand($cv, $op))                    if $name eq 'const';
    $node{variable} = typed(variable($cv, $op->targ), $outer_first) if $name =~ /\Apad[sah]v\z/;
    $node{target}   = typed(variable($cv, $op->targ), $outer_first) if $ASSIGNS{$name} && $op->private & B::OPpTARGET_MY;
    $node{callee}   = signature($_) for $name eq 'entersub' ? callee($cv, $op) : ();
    add_sub($cv->PADLIST->ARRAYelt(1)->ARRAYelt($op->targ)) if $name eq 'anoncode';
    $node{kids} = [map { node($cv, $_) } kids($op)];
    return \%node;
}

sub add_body {
    my ($cv, $root, $signature) = @_;
    local ($line, $outer_first) = (0, 0);
    my $tree = node($cv, $root);
    push @bodies, { signature => $signature, root => $tree };
    return;
}

sub add_sub {
    my ($cv) = @_;
    my $found = Faster::Types::Signature::of($cv);
    add_body($cv, $cv->ROOT, signature($cv)) if $found && $found->{cop}->file eq $file;
    return;
}

sub describe {
    local ($file) = @_;
    add_body(B::main_cv, B::main_root) if ${ +B::main_root };
    add_sub($_) for B::begin_av->isa('B::AV') ? B::begin_av->ARRAY : ();
    add_sub(B::svref_2object($_->{code})) for Faster::Ahead::Subs::named();
    return \@bodies;
}

1;
