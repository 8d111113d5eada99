package Faster::Awk;

# Loads a translated awk program (cli/awk/emit/program.ts) and runs it. The program gets a package of its own, which
# holds its special variables and the subs of runtime/src/awk/bindings.c.

# First in the file, so that the program sees none of our variables or pragmas.
sub _compile { return eval $_[0] }

use strict;
use warnings;

use Faster::Awk::Streams ();
use Faster::Runtime      ();

# Translations declare these Perl::Types types, and `my TYPE $x` compiles only if there is a package TYPE.
{ package integer; package number; package string; }

my $LEAVE_RULE    = \'next';
my $LEAVE_PROGRAM = \'exit';
my %DEFAULTS = (
    FS => ' ', OFS => ' ', RS => "\n", ORS => "\n", SUBSEP => "\034", CONVFMT => '%.6g', OFMT => '%.6g',
    FILENAME => '', NR => 0, FNR => 0, RSTART => 0, RLENGTH => -1, ARGC => 0,
);
my %CONTROLS = (a => "\a", b => "\b", f => "\f", n => "\n", r => "\r", t => "\t", v => "\013", "\n" => '');
my $programs = 0;

sub _locale_is_utf8 {
    my ($locale) = grep { defined && length } @ENV{qw(LC_ALL LC_CTYPE LANG)};
    return ($locale // '') =~ /utf-?8/i ? 1 : 0;
}

# An embedded program shares the standard streams with the Perl program around it.
sub load {
    my ($class, $code, %options) = @_;
    Faster::Runtime::load() or die "awk needs Faster's runtime: $Faster::Runtime::ERROR\n";
    my $package = 'Faster::Awk::Program' . ++$programs;
    my $self    = bless { package => $package, seed => 0 }, $class;
    $self->{streams} = Faster::Awk::Streams->new($self, $options{embedded});
    ${ $self->_glob('Awk') } = $self;
    ${ $self->_glob($_) }    = $DEFAULTS{$_} for keys %DEFAULTS;
    bind_package($self, $package, _locale_is_utf8());
    local $@;
    $self->{program} = _compile("package $package;\n$code") or die _message($@);
    $self->_import_environment;
    return $self;
}

sub _glob {
    my ($self, $name) = @_;
    no strict 'refs';
    return *{"$self->{package}::$name"};
}

# One of the subs of bindings.c.
sub binding { return \&{ $_[0]->_glob($_[1]) } }

sub streams { return $_[0]{streams} }

sub _as_input { return $_[0]->binding('as_input')->("$_[1]") }

sub _import_environment {
    my ($self) = @_;
    my $environment = \%{ $self->_glob('v_ENVIRON') };
    %$environment = ();
    $environment->{ $self->binding('decoded')->($_) } = $self->_as_input($ENV{$_} // '') for keys %ENV;
    return;
}

# Perl's own suffixes and wording mean nothing to someone who wrote awk.
sub _message {
    my ($error) = @_;
    return $error if ref $error;
    $error =~ s/, <[^>]*> (?:line|chunk) \d+\.$/./;
    $error =~ s/^Illegal (?:division by|modulus) zero/division by zero/;
    $error =~ s/ at \S*Faster\/Awk\S*\.pm line \d+\.$//;
    $error =~ s/^(.*) at (.*) line (\d+)\.$/$1 at $2, line $3/s;
    utf8::encode($error) if utf8::is_utf8($error);
    return $error;
}

# ---- Called by the translated program and by the runtime ----

sub add_literal {
    my ($self, $pattern, $place) = @_;
    return if eval { $self->binding('add_regex')->($self->binding('decoded')->($pattern)); 1 };
    die "syntax error at $place: " . _message($@);
}

sub leave_rule {
    die "next is used in a function called from outside a rule\n" if !$_[0]{in_rules};
    local $SIG{__DIE__};
    die $LEAVE_RULE;
}

sub leave_program {
    my ($self, $status) = @_;
    $self->{status} = abs($status) < 2**63 ? int($status) % 256 : 255 if defined $status;
    local $SIG{__DIE__};
    die $LEAVE_PROGRAM;
}

sub seed {
    my ($self, $seed) = @_;
    my $previous = $self->{seed};
    srand(abs($seed) < 2**63 ? int($seed) % 2**32 : 0);
    $self->{seed} = $seed;
    return $previous;
}

# Returns a reader for the next file operand, doing the assignments on the way; undef when there is none.
sub open_next_operand {
    my ($self) = @_;
    my ($operands, $count) = (\%{ $self->_glob('v_ARGV') }, \${ $self->_glob('ARGC') });
    delete $self->{operand};
    while ($self->{next_operand} && $self->{next_operand} < $self->binding('to_number')->($$count)) {
        my $word = $self->binding('encoded')->($operands->{ $self->{next_operand}++ });
        next if $word eq '' || $self->assign($word);
        $self->{had_file} = 1;
        return $self->_open_operand($word) if $word eq '-' || !-d $word;
        warn "awk: warning: skipping $word, which is a directory\n";
    }
    return $self->{had_file}++ ? undef : $self->_open_operand('-');
}

sub _open_operand {
    my ($self, $path) = @_;
    $self->{operand} = $self->{streams}->open_input('<', $path) or die "cannot open $path: $!\n";
    ${ $self->_glob('FILENAME') } = $self->_as_input($path);
    ${ $self->_glob('FNR') }      = 0;
    return $self->{operand}{reader};
}

sub read_failed { die "cannot read $_[0]{operand}{path}: $!\n" }

sub write_failed { return $_[0]{streams}->write_failed($_[1]) }

sub write_tied {
    my (undef, $handle, $text) = @_;
    local ($\, $,);
    return print {$handle} $text;
}

# ---- Running ----

# Does what a word of the form name=value says, and returns false for any other word.
sub assign {
    my ($self, $word) = @_;
    my ($name, $value) = $word =~ /\A([A-Za-z_]\w*)=(.*)\z/sa or return 0;
    die "cannot assign to $name, which is an array\n" if $self->{program}{arrays}{$name};
    $value =~ s{\\(?:([0-7]{1,3})|x([[:xdigit:]]{1,2})|(.))}
               {defined $1 ? chr(oct($1) % 256) : defined $2 ? chr hex $2 : $CONTROLS{$3} // $3}gse;
    my $setter = $self->{program}{setters}{$name};
    $setter->($self->_as_input($value)) if $setter;
    return 1;
}

# Returns the jump by which the code left, or 0 if it returned.
sub _attempt {
    my ($self, $code) = @_;
    return 0  if eval { $code->(); 1 };
    return $@ if ref $@ eq 'SCALAR' && ($@ == $LEAVE_RULE || $@ == $LEAVE_PROGRAM);
    die _message($@);
}

sub _run_sections {
    my ($self) = @_;
    my $program = $self->{program};
    if (!$self->_attempt($program->{begin}) && $program->{rules}) {
        local $self->{in_rules} = 1;
        1 while $self->_attempt($program->{rules}) == $LEAVE_RULE;
    }
    $self->_stop_reading;
    $self->_attempt($program->{end});
    return;
}

sub _stop_reading {
    my ($self) = @_;
    $self->binding('skip_operand')->();
    @$self{qw(operand next_operand had_file)} = (undef, 0, 1);
    return;
}

# Runs BEGIN, the rules and END, and returns the exit status. Operands and assignments are bytes.
sub run {
    my ($self, $operands, $assignments) = @_;
    local ($@, $!, $?);
    $self->_import_environment;
    $self->_stop_reading;
    @$self{qw(status next_operand had_file)} = (0, 1, 0);
    my @words = ('awk', @$operands);
    %{ $self->_glob('v_ARGV') } = map { $_ => $self->_as_input($words[$_]) } keys @words;
    ${ $self->_glob('ARGC') }   = @words;
    ${ $self->_glob($_) }       = $DEFAULTS{$_} for qw(NR FNR FILENAME);
    $self->{program}{reset}->();

    my $error = eval { $self->assign($_) for @$assignments; $self->_run_sections; 1 } ? undef : $@;
    $self->_stop_reading;
    $error //= $@ if !eval { $self->{streams}->close_all; 1 };
    die _message($error) if defined $error;
    return $self->{status};
}

sub function_names { return keys %{ $_[0]{program}{functions} } }

# A Perl sub that calls the awk function. It returns characters if it is given any, and otherwise bytes.
sub function {
    my ($self, $name) = @_;
    my ($scalars, $for_numbers, $for_anything) = @{ $self->{program}{functions}{$name} }{qw(scalars numbers anything)};
    my ($as_input, $to_number, $encoded) = map { $self->binding($_) } qw(as_input to_number encoded);
    no warnings 'experimental::builtin';
    return sub {
        die sprintf "awk: too many arguments for %s at %s line %d.\n", $name, (caller)[ 1, 2 ] if @_ > $scalars;
        my @values = @_;
        my ($code, $characters, $result) = ($for_numbers);
        for my $value (grep {defined} @values) {
            if (builtin::created_as_number($value)) {
                $value = $to_number->($value);
                next;
            }
            $value = "$value";
            if (utf8::is_utf8($value)) {
                $characters = 1;
                utf8::encode($value);
            }
            ($code, $value) = ($for_anything, $as_input->($value));
        }
        local $@;
        if (!eval { $result = $code->(@values); 1 }) {
            die ref $@ ? $@ : 'awk: ' . _message($@) if !(ref $@ eq 'SCALAR' && $@ == $LEAVE_PROGRAM);
        }
        return $result // '' if !defined $result || builtin::created_as_number($result);
        $result = $encoded->($result);
        utf8::decode($result) if $characters;
        return $result;
    };
}

# `faster awk`: the translated program's file, how many of the following words are -v assignments, and the words,
# each with %XX for a byte that is not ASCII.
sub main {
    my ($path, $assignment_count, @words) = map {s/%([[:xdigit:]]{2})/chr hex $1/ger} @ARGV;
    utf8::downgrade($_) for $path, @words;
    delete @ENV{ split ' ', delete $ENV{FASTER_AWK_UNSET} // '' };
    binmode $_ for *STDOUT, *STDERR;
    srand 0;
    my $status = eval {
        open my $file, '<:raw', $path or die "cannot read $path: $!\n";
        my $code = do { local $/; <$file> };
        close $file;
        my @assignments = splice @words, 0, $assignment_count;
        Faster::Awk->load($code)->run(\@words, \@assignments);
    };
    print STDERR "awk: $@" if !defined $status;
    exit($status // 2);
}

1;
