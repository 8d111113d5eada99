# The *_to_string functions of arrays and hashes.
package Faster::Types::Format;
use strict;
use warnings;

require Faster::Types::Convert;

my $INDENT = ' ' x 4;

sub any_to_string {
    my ($value) = @_;
    return Faster::Types::to_string($value) if ref $value || !defined $value;
    return Faster::Types::flags($value) & 3 ? Faster::Types::Convert::group_digits($value) : Faster::Types::Convert::quote($value);
}

# $shape is that of the value, as the checker gives it. The outermost $breaks levels get a line for each entry.
sub render {
    my ($value, $shape, $compact, $breaks, $indent, $brackets) = @_;
    $shape = ref $value eq 'ARRAY' ? '[any' : ref $value eq 'HASH' ? '{any' : $shape if $shape eq 'any';
    my ($container, $inner) = $shape =~ /\A([\[{])(.*)/ or return leaf($value, $shape);
    my ($open, $close) = split //, $brackets // ($container eq '[' ? '[]' : '{}');
    my $margin = $breaks > 0 ? $INDENT x $indent : '';

    my @entries;
    for my $key ($container eq '[' ? 0 .. $#$value : sort keys %$value) {
        my $element = $container eq '[' ? $value->[$key] : $value->{$key};
        my $text    = render($element, $inner, $compact, $breaks - 1, $indent + 1);
        my $broken  = $breaks > 1 && $inner =~ /\A[\[{]/;
        my $lead    = $breaks > 0 ? $margin . $INDENT : '';
        if ($container eq '{') {
            $text = $lead . Faster::Types::Convert::quote($key) . ($compact ? '=>' : ' => ') . ($broken ? "\n" : '') . $text;
        }
        elsif (!$broken) { $text = $lead . $text }
        push @entries, $text;
    }
    return $margin . $open . join(',', map {"\n$_"} @entries) . "\n$margin$close" if $breaks > 0;
    return $open . join(',', @entries) . $close                                   if $compact;
    return $open . join(',', map {" $_"} @entries) . " $close";
}

sub leaf {
    my ($value, $shape) = @_;
    return Faster::Types::Convert::quote($value)        if $shape eq 'string' || $shape eq 'character';
    return Faster::Types::Convert::group_digits($value) if $shape ne 'any' && $shape ne 'object' || UNIVERSAL::isa($value, 'Math::BigInt');
    return any_to_string($value);
}

# $style is compact, plain, pretty, expand, or format for the function that takes a level and an indent.
sub formatter {
    my ($name, $type, $style) = @_;
    my ($shape, undef, undef, $by_value) = Faster::Types::describe($type);
    my $check = Faster::Types::checker($type);
    my $depth = $shape =~ tr/[{//;
    my $array = $shape =~ /\A\[/;
    my $terse = $depth == 1 ? -2 : -1;
    my %level = (compact => $terse, plain => 0, pretty => $depth - 1, expand => $depth);
    return sub {
        my @arguments = @_;
        my ($level, $indent) = $style ne 'format' ? ($level{$style}, 0) : $by_value ? splice @arguments, -2 : @arguments[1, 2];
        my $value = !$by_value ? $arguments[0] : $array ? \@arguments : {@arguments};
        $check->($value, $array ? '$input_avref' : '$input_hvref', "$name()");
        $level //= 0;
        return render($value, $shape, $level <= $terse, $level, $indent // 0, $by_value ? '()' : undef);
    };
}

1;
