package Faster::Runtime;

# Loads the C runtime that was built for this perl, without turning the JIT on:
#
#     require Faster::Runtime;
#     Faster::Runtime::load() or die "...: $Faster::Runtime::ERROR\n";
#
# This is the start-up cost of every program, so it loads no module and leaves all but the usual case to Locate.pm.

our $ERROR;    # Why load() returned false, in one line.
our $PATH;     # The shared object that was loaded.
our $ROOT;     # The package's directory.
our $BUILD;    # Names this build of the compiler and runtime together; empty before `npm run build`.
our $TESTED;   # Set by the runtime: whether the project's tests cover this kind of perl.
our $PERL;     # A program that embeds perl names the matching perl command here.

($ROOT) = __FILE__ =~ m{\A(.*?)/?Faster/Runtime\.pm\z}s;
$ROOT = (readlink('/proc/self/cwd') =~ /(.*)/s)[0] . "/$ROOT" if $ROOT !~ m{\A/};
$ROOT .= '/../..' if $ROOT !~ s{/runtime/lib/*\z}{};

my ($loaded, $proven);

# Perls with the same version, compile-time options and patches can share a runtime.
sub abi {
    my ($binary_options, $other_options, undef, undef, @patches) = Internals::V();
    my $hash = unpack '%32N*', join '', @patches;
    $hash = ($hash * 1_000_003 + $_) % 4_294_967_291 for unpack 'N*', "$binary_options$other_options   ";
    return sprintf '%vd-%08x', $^V, $hash;
}

sub load {
    return $loaded if defined $loaded;
    local ($!, $@, $_);
    my $ids = '';
    if (open my $file, '<:unix', "$ROOT/dist/build-id") { sysread $file, $ids, 100 }
    (my $sources, $BUILD) = $ids =~ /\A([0-9a-f]{16}) ([0-9a-f]{16})$/ ? ($1, $2) : ('', '');
    my $path = "$ROOT/runtime/build/" . abi() . "/$sources.so";
    return $loaded = intact($path) && boot($path) || attempt(\&locate, $ENV{FASTER_VERBOSE} || $] !~ /\A5\.036/, $sources);
}

# An untested perl must pass the self-test first.
sub enable_jit {
    local ($!, $@);
    return if !load() || !defined &Faster::Jit::enable;
    $proven //= !($ENV{FASTER_SELFTEST} // !$TESTED) || ${^TAINT} || ($ENV{FASTER_MODE} // '') eq 'off' || attempt(\&self_test, 1);
    Faster::Jit::enable() if $proven;
    return;
}

# Runs a sub of Locate.pm. If it dies, sets $ERROR and, when `$loud`, says that the JIT is off.
sub attempt {
    my ($step, $loud, @arguments) = @_;
    local ($?, $_, $SIG{__DIE__}, $SIG{__WARN__});
    my $file = "$ROOT/runtime/lib/Faster/Runtime/Locate.pm";
    my $done = eval { defined &locate or do $file or die $@ || "$!\n"; $step->(@arguments) };
    delete $INC{$file};
    return 1 if $done;
    ($ERROR) = $@ =~ /(.*)/;
    $loud = 0 if ($ENV{FASTER_MODE} // '') eq 'off' && !$ENV{FASTER_VERBOSE};
    if ($loud && open my $stderr, '>&', 2) { syswrite $stderr, "faster: off: $ERROR\n" }
    return 0;
}

# Mapping a truncated object kills the process, so the builder ends the file with a checksum.
sub intact {
    open my $file, '<:unix', $_[0] or return 0;
    my ($size, $tail) = sysseek $file, -16, 2;
    return $size && sysread($file, $tail, 16) == 16 && substr($tail, 0, 8) eq pack 'a4 N', 'FXRT', $size;
}

sub boot {
    my ($path) = @_;
    DynaLoader::boot_DynaLoader('XSLoader') if !defined &DynaLoader::dl_error;
    my $library = DynaLoader::dl_load_file($path, 1);    # 1 is RTLD_GLOBAL: units call into the runtime.
    my $symbol  = $library && DynaLoader::dl_find_symbol($library, 'boot_Faster__Runtime');
    $ERROR = $symbol ? undef : DynaLoader::dl_error();
    return 0 if !$symbol;
    $PATH = $path;
    DynaLoader::dl_install_xsub('Faster::Runtime::bootstrap', $symbol, $path)->($ROOT, $BUILD, abi());
    return 1;
}

1;
