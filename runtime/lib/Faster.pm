package Faster;

# Every program that uses the JIT compiles this file, so it loads no pragma and its manual is in Faster.pod.

our $VERSION = '0.1.0';

require Faster::Runtime;

sub import {
    my (undef, @options) = @_;
    delete $^H{'Faster/off'} if exists $^H{'Faster/off'};
    $^H{"Faster/$_"} = 1 for _checked(@options);
    Faster::Runtime::enable_jit();
    return;
}

sub unimport {
    my (undef, @options) = @_;
    if (@options) { delete $^H{"Faster/$_"} for _checked(@options) }
    else          { $^H{'Faster/off'} = 1 }
    return;
}

sub _checked {
    for my $option (@_) {
        next if $option eq 'reassociate';
        my (undef, $file, $line) = caller 1;
        die "Unknown option '$option' of Faster (it has only 'reassociate') at $file line $line.\n";
    }
    return @_;
}

1;
