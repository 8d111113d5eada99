import { beforeEach, expect, test } from 'vitest';
import { needModule, perlFile, RUNTIME_LIB, runStock, useScratch, type RunOptions } from '../support/index.js';

const scratch = useScratch();
const data = scratch.write('data', 'one two\nthree\n');
beforeEach((context) => needModule(context, 'Inline', 'libinline-perl'));

function run(path: string, options: RunOptions = {}) {
  return runStock(path, {
    ...options,
    switches: [`-I${RUNTIME_LIB}`, '-w'],
    env: { PERL_INLINE_DIRECTORY: scratch.dir, FASTER_MODE: 'off', LC_ALL: 'C.UTF-8', ...options.env },
  });
}

async function expectOutput(source: string, stdout: string, options: RunOptions = {}) {
  expect(await run(perlFile(scratch, source), options)).toEqual({ stdout, stderr: '', status: 0 });
}

test.each(['Awk', 'AWK', 'awk'])('the language is called %s', async (name) => {
  const source = `use Inline '${name}'; hello("awk");\n__END__\n__${name}__\nfunction hello(s) { print "Hello " s }\n`;
  await expectOutput(source, 'Hello awk\n');
});

test('source comes from a string, a list, a file or bind, into the calling package', async () => {
  const file = scratch.write('three.awk', 'function three() { return 3 }\n');
  await expectOutput(
    `package Mine;
     use Inline AWK => 'function one() { return 1 }', UNKNOWN => 'ignored';
     use Inline AWK => [ "function two() {\\n", "return 2 }\\n" ];
     use Inline AWK => '${file}';
     Inline->bind(AWK => 'function four() { return 4 }');
     my $one = one;
     print $one, two(), three(), four(), defined &main::one ? 'leaked' : '';`,
    '1234',
  );
});

test('functions take numbers, numeric text and characters, and globals last', async () => {
  await expectOutput(
    String.raw`use Inline AWK => q{
       function max(m, n) { return m > n ? m : n }
       function isnum(n) { return n ~ /^[+-]?[0-9]+$/ }
       function count() { return ++calls }
       function shout(s,  parts) { return split(s, parts, "") toupper(s) }
       function nothing() { } };
     print join '|', max(9, 10), max('9', '10'), max('9', '10x'), max(undef, -1), isnum(12), isnum('x'), count(), count(),
       shout("\x{101}b") eq "2\x{100}B", shout("\xc4\x81b") eq "2\xc4\x80B", nothing();`,
    '10|10|9||1|0|1|2|1|1|',
  );
});

test('awk() empties @ARGV, awk(LIST) does not, and assignments are text', async () => {
  await expectOutput(
    String.raw`use Inline AWK => 'BEGIN { words = 0 } { words += NF } END { print NR, words, ARGC, type }';
     awk(@ARGV); print 0 + @ARGV, "\n";
     awk('type="ini"', @ARGV); awk('type=@{[ die ]}', @ARGV);
     awk(); print 0 + @ARGV, "\n";`,
    '2 3 2 \n1\n2 3 3 ini\n2 3 3 @{[ die ]}\n2 3 2 @{[ die ]}\n0\n',
    { args: [data] },
  );
});

test("input and output are Perl's own, and exit returns to Perl", async () => {
  await expectOutput(
    String.raw`use Inline AWK => '{ print "awk", $0; exit 3 } END { print "end" }';
     $_ = 'kept'; print scalar <STDIN>;
     open my $memory, '>', \my $text or die; select $memory;
     my $status = do { local ($\, $,, $/) = ('!', '?', undef); awk() };
     select STDOUT; print $text, "$status $_ ", scalar <STDIN>;`,
    'a\nawk b\nend\n3 kept c\n',
    { input: 'a\nb\nc\n' },
  );
});

test('an error at run time can be caught, and the program used again', async () => {
  await expectOutput(
    String.raw`use Inline AWK => "\nfunction inverse(n) { return 1 / n } { print }";
     eval { inverse(0) }; print $@ =~ /^awk: division by zero at .*, line 2$/ ? "caught\n" : $@;
     eval { awk('absent') }; print $@;
     eval { inverse(1, 2) }; print $@ =~ s/ at .*//r, inverse(4);`,
    'caught\nawk: cannot open absent: No such file or directory\nawk: too many arguments for inverse\n0.25',
  );
});

test('a syntax error gives the line and column in the awk code', async () => {
  const observed = await run(perlFile(scratch, `use Inline AWK => "BEGIN {\\n  print ) }";`));
  expect(observed.stderr).toMatch(/^awk: syntax error at .*, line 2, column 9: /);
  expect(observed.status).not.toBe(0);
});

test('Node is needed for the first run only', async () => {
  const path = perlFile(scratch, `use Inline AWK => 'BEGIN { print "once" }'; awk();`);
  const without = { env: { FASTER_NODE: '/absent/node' } };
  expect((await run(path, without)).stderr).toContain('needs Node.js to translate awk, and cannot run /absent/node');
  expect((await run(path)).stdout).toBe('once\n');
  expect(await run(path, without)).toEqual({ stdout: 'once\n', stderr: '', status: 0 });
});
