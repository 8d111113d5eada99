# Unlike our other Inline languages this never gives way to an installed copy: the original needs a2p, which perl no
# longer ships. The manual is docs/awk.md.
package Inline::Awk;

use strict;
use warnings;

use Carp        qw(croak);
use Digest::MD5 ();
require Inline;

our @ISA     = ('Inline');
our $VERSION = '0.04';

sub register {
    return { language => 'Awk', aliases => [ 'AWK', 'awk' ], type => 'interpreted', suffix => 'pl' };
}

# There are no options, and any that are given are ignored.
sub validate { return }

sub _slurp {
    open my $file, '<:raw', $_[0] or return '';
    local $/;
    return scalar(<$file>) // '';
}

sub _save {
    my ($path, $bytes) = @_;
    open my $file, '>:raw', $path or croak "Inline::Awk cannot write $path: $!";
    print {$file} $bytes and close $file or croak "Inline::Awk cannot write $path: $!";
    return;
}

sub _bytes {
    my $text = "$_[0]";
    utf8::encode($text) if utf8::is_utf8($text);
    return $text;
}

sub _translator {
    require Faster::Runtime;
    no warnings 'once';
    return "$Faster::Runtime::ROOT/dist/cli/awk";
}

# Inline keeps a translation while the awk source is the same. This line tells whether the translator is the same too.
sub _stamp {
    my @files;
    for my $directory (_translator(), _translator() . '/emit') {
        opendir my $listing, $directory or croak "Inline::Awk cannot read $directory (run `npm run build`): $!";
        push @files, map {"$directory/$_"} sort grep {/\.js\z/} readdir $listing;
    }
    return '# translator ' . Digest::MD5::md5_hex(map { _slurp($_) } @files) . "\n";
}

sub build {
    my ($self) = @_;
    my ($location, $library, $module) = @{ $self->{API} }{qw(location install_lib modpname)};
    $self->mkpath("$library/auto/$module");
    my $node = $ENV{FASTER_NODE} || 'node';
    my $work = "$location.$$";
    _save($work, _bytes($self->{API}{code}));

    local ($?, $!);
    no warnings 'exec';
    my $started = open my $translator, '-|', $node, _translator() . '/inline.js', $work, "the awk code of $self->{API}{script}";
    my $problem = $started ? undef : "Inline::Awk needs Node.js to translate awk, and cannot run $node: $!";
    my $output  = $started ? do { local $/; binmode $translator; <$translator> } // '' : '';
    $problem //= $output ? "awk: $output" : "Inline::Awk: the translator failed\n" if $started && !close $translator;
    if (defined $problem) {
        unlink $work;
        croak $problem;
    }
    _save($work, _stamp() . $output);
    rename $work, $location or croak "Inline::Awk cannot write $location: $!";
    return;
}

sub _run {
    my ($awk, @operands) = @_;
    # The original read these values as Perl, so its users were told to quote them.
    @operands = map { _bytes($_) =~ s/\A([A-Za-z_]\w*=)"(.*)"\z/$1$2/sar } @operands;
    local $@;
    return eval { $awk->run(\@operands, []) } // die ref $@ ? $@ : "awk: $@";
}

sub load {
    my ($self) = @_;
    my ($location, $package) = @{ $self->{API} }{qw(location pkg)};
    $self->build if index(_slurp($location), _stamp()) != 0;

    require Faster;
    require Faster::Awk;
    Faster->import;
    my ($code) = _slurp($location) =~ /(.*)/s;
    my $awk = eval { Faster::Awk->load($code, embedded => 1) } or croak "awk: $@";

    no strict 'refs';
    no warnings 'redefine';
    *{"${package}::awk"} = sub { _run($awk, @_ ? @_ : splice @ARGV) };
    *{"${package}::$_"}  = $awk->function($_) for $awk->function_names;
    return;
}

sub info {
    my @names = sort $_[0]{API}{code} =~ /^\s*func(?:tion)?\s+(\w+)/mg;
    return join '', "The following functions have been defined via Inline::Awk:\n", map {"\t$_()\n"} 'awk', @names;
}

1;
