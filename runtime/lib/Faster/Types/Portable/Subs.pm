# Checks the arguments and results of named subs where there is no runtime, by putting a wrapper in each one's place.
package Faster::Types::Portable::Subs;
use strict;
use warnings;

use B            ();
use Scalar::Util ();

require Faster::Types::Portable::Checker;
require Faster::Types::Signature;

my $check = \&Faster::Types::Portable::Checker::check;
my $next;    # the plan of the call that is being made

sub level_at {
    my ($signature) = @_;
    my $cop   = $signature->{cop};
    my $level = substr $signature->{hint}, 1, 1;
    my ($changes, $file) = split /@/, $cop->hints_hash->HASH->{'Perl::Types/levels'} // '', 2;
    return $level if ($file // '') ne $cop->file;
    while ($changes =~ /(\d+):(\d)/g) { $level = $2 if $1 < $cop->line }
    return $level;
}

sub check_arguments {
    my ($plan, $site, @values) = @_;
    for my $argument (@{ $plan->{arguments} }) {
        my ($name, $type) = @$argument;
        no warnings qw(misc uninitialized);
        my $value = $name =~ /\A\$/ ? shift @values : $name =~ /\A@/ ? [splice @values] : { splice @values };
        $check->($type, $value, { %$site, variable => $name }) if $type;
    }
    return;
}

sub check_results {
    my ($type, $site, $context, @values) = @_;
    no warnings qw(misc uninitialized);
    if    (!$type->{by_value}) { $check->($type, $_, $site) for @values || !defined $context ? @values : undef }
    elsif ($context)           { $check->($type, $type->{kind} eq 'ARRAY' ? \@values : {@values}, $site) }
    return;
}

sub call {
    my $plan = $next;
    my %site = (sub => $plan->{shown}, %{ $plan->{caller} });
    check_arguments($plan, \%site, @_) if @{ $plan->{arguments} };
    my @values = wantarray ? $plan->{code}->(@_) : scalar $plan->{code}->(@_);
    check_results($plan->{returns}, \%site, wantarray, defined(wantarray) || defined $values[0] ? @values : ());
    return wantarray ? @values : $values[0];
}

# caller() passes over the frames of DB::sub, once anything has set $^P.
if (!$^P && !defined &DB::sub) {
    { local $^P = 0x200 }
    no warnings 'once';
    *DB::sub = \&call;
}

sub wrapper {
    my ($plan) = @_;
    return sub {
        my (undef, $file, $line, undef, $has_arguments) = caller 0;
        return &{ $plan->{code} } if !$has_arguments;    # as from sort, which allows no goto
        if ($plan->{returns}) {
            $next = { %$plan, caller => { file => $file, line => $line } };
            goto &call;
        }
        check_arguments($plan, { sub => $plan->{shown}, file => $file, line => $line }, @_);
        goto &{ $plan->{code} };
    };
}

sub wrap {
    my ($name, $code, $file) = @_;
    my $cv = B::svref_2object($code);
    return if $cv->CvFLAGS & B::CVf_LVALUE;
    my $signature = Faster::Types::Signature::of($cv) or return;
    my $dialect   = substr $signature->{hint}, 0, 1;
    return if !$dialect || $signature->{cop}->file ne $file || $dialect eq 'R' && !$signature->{returns};
    my $level = level_at($signature) or return;

    my $type = sub {
        my $found = defined $_[0] && Faster::Types::Portable::Checker::named($_[0], $dialect eq 'T', $_[1]);
        return $found && $found->{shape} ne 'any' ? $found : undef;
    };
    my %plan = (
        code      => $code,
        shown     => $level > 1      ? $name =~ s/.*:://sr . '()' : undef,
        returns   => $dialect eq 'R' ? undef                      : $type->($signature->{returns}),
        arguments => [map { [$_->{name}, $type->($_->{type}, substr $_->{name}, 0, 1)] } $signature->{first} ? @{ $signature->{arguments} } : ()],
    );
    return if !$plan{returns} && !grep { $_->[1] } @{ $plan{arguments} };
    no strict 'refs';
    no warnings 'redefine';
    *$name = &Scalar::Util::set_prototype(wrapper(\%plan), prototype $code);
    return;
}

sub wrap_all {
    my ($file, @packages) = @_;
    wrap(@$_, $file) for map { Faster::Types::Signature::subs_in($_) } @packages;
    return;
}

1;
