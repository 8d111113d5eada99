# Reads a compiled sub's declared argument and return types, by the rules of runtime/src/types/subs.c.
package Faster::Types::Signature;
use strict;
use warnings;

use B ();

sub kids {
    my ($op) = @_;
    return if !($op->flags & B::OPf_KIDS);
    my @kids;
    for (my $kid = $op->first; $$kid; $kid = $kid->sibling) { push @kids, $kid }
    return @kids;
}

# What the op was before perl turned it off.
sub op_name {
    my ($op) = @_;
    return $op->name eq 'null' ? substr B::ppname($op->targ), 3 : $op->name;
}

# The constant or glob that an op holds; threaded perls keep it in the pad.
sub operand {
    my ($cv, $op) = @_;
    my $held = $op->isa('B::PADOP') ? undef : $op->isa('B::METHOP') ? $op->meth_sv : $op->sv;
    return $held && $$held ? $held : $cv->PADLIST->ARRAYelt(1)->ARRAYelt($op->isa('B::PADOP') ? $op->padix : $op->targ);
}

sub declared {
    my ($padname) = @_;
    my $stash = $padname->FLAGS & B::SVpad_TYPED ? $padname->TYPE : undef;
    return { name => $padname->PV, type => $stash && $$stash ? $stash->NAME : undef };
}

sub variable {
    my ($cv, $slot) = @_;
    return declared($cv->PADLIST->NAMES->ARRAYelt($slot));
}

sub is_argument_list {
    my ($cv, $list) = @_;
    my (undef, $array, @more) = kids($list);
    return if !$array || @more || op_name($array) ne 'rv2av' || $array->first->name ne 'gv';
    my $glob = operand($cv, $array->first);
    return $glob->isa('B::GV') && $glob->GP == B::svref_2object(\*_)->GP;
}

sub receivers {
    my ($cv, $list) = @_;
    return map {
        my $name = op_name($_);
              $name eq 'list'                   ? receivers($cv, $_)
            : $name =~ /\A(?:pushmark|padrange)\z/ ? ()
            : $name !~ /\Apad[sah]v\z/          ? { name => $name =~ /\A(?:rv2[ah]v|[ah]slice)\z/ ? '@' : '$' }
            : $_->private & B::OPpLVAL_INTRO    ? variable($cv, $_->targ)
            :                                     { name => variable($cv, $_->targ)->{name} }
    } kids($list);
}

# Nothing for a sub without a body. `first` is true unless something that could change @_ or return early comes
# before the arguments are taken.
sub of {
    my ($cv) = @_;
    my $root = $cv->ROOT;
    return if !$root || !$$root || $root->first->name ne 'lineseq';
    my @body = kids($root->first);
    my ($cop) = grep { $_->isa('B::COP') } @body or return;
    my ($returned) = grep { ($_->PV // '') eq '$RETURN_TYPE' && !($_->FLAGS & B::PADNAMEt_OUTER) } $cv->PADLIST->NAMES->ARRAY;
    my @statements = grep { !$_->isa('B::COP') } @body;
    my ($taken) = grep { $statements[$_]->name eq 'aassign' && is_argument_list($cv, $statements[$_]->first) } 0 .. $#statements;
    return {
        cop       => $cop,
        hint      => $cop->hints_hash->HASH->{'Perl::Types'} // '',
        returns   => $returned && declared($returned)->{type},
        arguments => [defined $taken ? receivers($cv, $statements[$taken]->last) : ()],
        first     => !grep { !only_declares($_) } @statements[0 .. ($taken // 0) - 1],
    };
}

sub only_declares {
    my ($op) = @_;
    return op_name($op) =~ /\A(?:(?:enter|leave)loop|lineseq|(?:next|db)state|pad[sah]v|null|stub)\z/ && !grep { !only_declares($_) } kids($op);
}

# The subs with a body that are named in a package, as pairs of full name and reference.
sub subs_in {
    my ($package) = @_;
    no strict 'refs';
    return map { [$_, \&$_] } grep { defined &$_ } map {"${package}::$_"} sort grep { !/::\z/ } keys %{"${package}::"};
}

1;
