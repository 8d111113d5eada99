import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { useScratch } from '../support/index.js';
import { CHECKERS, output, runTyped, VERDICT } from './support.js';

const scratch = useScratch();
const MISMATCH = 'TYPE-CHECKING MISMATCH, PERLOPS_PERLTYPES:';
const SQUARED = 'sub squared { { my number $RETURN_TYPE }; ( my number $base ) = @ARG; return $base ** 2; }';

/** A type, values that it accepts, and values that it rejects, each with its code. */
const TYPES: [string, string[], Record<string, string>][] = [
  [
    'integer',
    ['3', '-3', '6/2', '1e3', '~0', '1==0'],
    { '2.5': 'EIV01', "'2'": 'EIV01', '9**9**9': 'EIV01', undef: 'EIV00' },
  ],
  ['unsigned_integer', ['0', '~0', '4/2'], { '-1': 'EIV01', '0.5': 'EIV01' }],
  ['nonsigned_integer', ['7'], { '-7': 'EIV01' }],
  ['boolean', ['0', '1', '!!1', '!!0'], { '2': 'EBV01', "''": 'EBV01' }],
  [
    'number',
    ['2', '2.5', "do { my $n = '2'; my $m = $n + 0; $n }"],
    { "'2'": 'ENV01', '[2]': 'ENV01', undef: 'ENV00' },
  ],
  ['character', ["'a'", '"\\x{263a}"'], { "'ab'": 'ETV01', "''": 'ETV01', '1': 'ETV01' }],
  ['string', ["''", "'12'"], { '12': 'EPV01', '{}': 'EPV01' }],
  ['gmp_integer', ['do { require Math::BigInt; Math::BigInt->new(3) }'], { '3': 'EMV01' }],
  ['arrayref', ['[]', '[undef, {}]', 'bless []'], { '{}': 'EAVRV01' }],
  ['hashref', ['{}'], { '[]': 'EHVRV01', undef: 'EHVRV00' }],
  ['integer::arrayref', ['[]', '[1, 2]'], { '[1, undef]': 'EIVAVRV02', '[1.5]': 'EIVAVRV03' }],
  ['integer_arrayref', ['[1]'], { "['1']": 'EIVAVRV03' }],
  ['arrayref::integer', ['[1]'], { "['1']": 'EAVRVIV03' }],
  ['number_arrayref_hashref', ['{ a => [1.5] }'], { '{ a => 1 }': 'ENVAVRVHVRV03', "{ a => ['x'] }": 'ENVAVRVHVRV05' }],
  ['hashref::arrayref::number', ['{ a => [1] }'], { '[{ a => 1 }]': 'EHVRVAVRVNV01' }],
  [
    'string::hashref::arrayref::arrayref::hashref',
    ["{ a => [[{ b => 'c' }]] }"],
    { '{ a => [[{ b => 1 }]] }': 'EPVHVRVAVRVAVRVHVRV09' },
  ],
  ['arrayref::hashref', ['{ a => [] }'], { '[{}]': 'EAVRVHVRV01' }],
  [
    'Shape',
    ["bless {}, 'Shape'", "bless [], 'Square'"],
    { '{}': 'EOV01', "'Shape'": 'EOV01', "bless {}, 'Other'": 'EOV01' },
  ],
  ['Shape::arrayref', ["[bless {}, 'Square']"], { '[1]': 'EOVAVRV03' }],
  ['Shape_hashref', ["{ a => bless {}, 'Shape' }"], { '{ a => undef }': 'EOVHVRV02' }],
];

describe.each(CHECKERS)('the %s checker', (checker) => {
  const prints = (source: string) => output(scratch, `use Perl::Types; ${VERDICT}\n${source}`, checker);

  test('is the one that runs', async () => {
    expect(await prints(`print $INC{'Faster/Types/Portable.pm'} ? 'portable' : 'runtime'`)).toBe(checker);
  });

  test('judges each type in each spelling', async () => {
    const subs = TYPES.map(([type, good, bad], index) => {
      const calls = [...good, ...Object.keys(bad)].map((value) => `verdict { f${index}(${value}) }`);
      return `sub f${index} { (my ${type} $x) = @ARG; return } print join(' ', '${type}', ${calls.join(', ')}), "\\n";`;
    });
    const lines = await prints(`{ package Shape; } @Square::ISA = 'Shape';\n${subs.join('\n')}`);
    const expected = TYPES.map(([type, good, bad]) => [type, ...good.map(() => 'ok'), ...Object.values(bad)].join(' '));
    expect(lines.trimEnd().split('\n')).toEqual(expected);
  });

  test("gives the proposal's examples their results", async () => {
    const source = `${SQUARED}
      sub multiply_array {
        { my number::arrayref $RETURN_TYPE };
        ( my integer $by, my number::arrayref $input ) = @ARG;
        my number::arrayref $result = [ $by * $input->[0], $by * $input->[1] ];
        return $result;
      }
      sub multiply_hash {
        { my number::hashref $RETURN_TYPE };
        ( my integer $by, my number::hashref $input ) = @ARG;
        my number::hashref $result = { a => $by * $input->{a} };
        return $result;
      }
      my number $foo = 23;
      my string $bar = 'howdy';
      print join ' ', squared(2), squared(2.3), squared(to_number('2')), squared($foo),
        verdict { squared() }, verdict { squared('2') }, verdict { squared($bar) }, verdict { squared([2]) },
        @{ multiply_array(2, [1, 2.5]) }, multiply_hash(3, { a => 0.5 })->{a};`;
    expect(await prints(source)).toBe('4 5.29 4 529 ENV00 ENV01 ENV01 ENV01 2 5 1.5');
  });

  test('words its messages as RPerl does, at each level', async () => {
    const source = `sub traced { (my number $base) = @ARG; return }
      sub table { (my integer_arrayref_hashref $rows) = @ARG; return }
      # <<< TYPE_CHECKING: ON >>>
      sub plain { (my integer_arrayref $list) = @ARG; return }
      # <<< TYPE_CHECKING: OFF >>>
      sub unchecked { (my integer $n) = @ARG; return print $n }
      eval { traced('x') }; print $@;
      eval { table({ z => 1, d => [1, 'x'] }) }; print $@;
      eval { plain([1, undef]) }; print $@;
      unchecked('fine');`;
    expect(await prints(source)).toBe(`
ERROR ENV01, ${MISMATCH}
number value expected but non-number value found,
in variable $base from subroutine traced(),
dying

ERROR EIVAVRVHVRV05, ${MISMATCH}
integer value expected but non-integer value found at index 1, key 'd',
in variable '$rows' from subroutine 'table()',
croaking at prog.pl line 9.

ERROR EIVAVRV02, ${MISMATCH}
integer value expected but undefined/null value found at index 1,
croaking at prog.pl line 10.
fine`);
  });

  test('checks what is returned, in each context', async () => {
    const source = `sub one { { my integer $RETURN_TYPE }; return $_[0] if @_; return }
      sub implicit { { my string $RETURN_TYPE }; $_[0] }
      sub list { { my integer_array $RETURN_TYPE }; return @_ }
      sub inner { { my integer $RETURN_TYPE }; my $text = eval { return 'x' }; return length $text }
      print join ' ', verdict { my $n = one(1) }, verdict { my $n = one('a') }, verdict { my @n = one() }, verdict { one() },
        verdict { my $s = implicit(1) }, verdict { my @n = list(1, 2) }, verdict { my @n = list(1, 'a') }, inner();
      eval { my $n = one(0.5) }; print $@ =~ /^(in .*)/m;`;
    expect(await prints(source)).toBe('ok EIV01 EIV00 ok EPV01 ok EIVAV03 1in return value from subroutine one(),');
  });

  test('checks arrays and hashes by value, and skips untyped arguments', async () => {
    const source = `sub rest { (my $any, my integer @numbers) = @ARG; return }
      sub named { (my string_hash %options) = @_; return }
      print join ' ', verdict { rest('a', 1, 2) }, verdict { rest(1, 'a') }, verdict { named(a => 'b') }, verdict { named(a => 1) };`;
    expect(await prints(source)).toBe('ok EIVAV03 ok EPVHV03');
  });

  test('leaves a correct program as it was: aliases, context, caller, prototypes and sort', async () => {
    const source = `sub where :prototype($) { { my string $RETURN_TYPE }; (my integer $n) = @ARG; $_[0]++;
        return join ',', (caller 0)[2, 3], wantarray ? 'list' : 'scalar', defined caller(1) ? 'deeper' : 'top' }
      sub backwards { { my integer $RETURN_TYPE }; return $b <=> $a }
      my $n = 1;
      print scalar(where($n)), " $n ", prototype('where'), ' ', sort backwards 1 .. 3;`;
    expect(await prints(source)).toBe('6,main::where,scalar,top 2 $ 321');
  });

  test('`no Perl::Types` stops the checks in its scope', async () => {
    const source = `{ no Perl::Types; sub loose { (my integer::arrayref $n) = @ARG; return } }
      sub tight { (my integer::arrayref $n) = @ARG; return }
      print verdict { loose(['x']) }, ' ', verdict { tight(['x']) };`;
    expect(await prints(source)).toBe('ok EIVAVRV03');
  });

  test('`use types` reads a name of containers outermost first', async () => {
    const source = `use types; ${VERDICT} sub f { (my arrayref::hashref $x) = @ARG; return }
      print verdict { f([{}]) }, ' ', verdict { f({ a => [] }) }, ' ', floor(2.5);`;
    expect(await output(scratch, source, checker)).toBe('ok EAVRVHVRV01 2');
  });

  test('refuses an unknown level and an unknown class', async () => {
    const level = await runTyped(scratch, 'use Perl::Types;\n# <<< TYPE_CHECKING: LOUD >>>\n', checker);
    expect(level.stderr).toContain(
      "Unknown TYPE_CHECKING level 'LOUD' (it can be OFF, ON or TRACE) at prog.pl line 2.",
    );
    expect((await runTyped(scratch, 'use Perl::Types; my integr $n;', checker)).stderr).toContain(
      'No such class integr',
    );
  });
});

test('anonymous subs, string evals and threads are checked too', async () => {
  const source = `use Perl::Types; use Config; ${VERDICT} ${SQUARED}
    my $anonymous = sub { (my integer $n) = @ARG; return };
    my $late = eval 'sub { (my string::hashref $h) = @ARG; return }' or die;
    my $in_thread = sub { verdict { squared('x') } };
    print join ' ', verdict { $anonymous->('x') }, verdict { $late->({ a => 1 }) },
      $Config{useithreads} && require threads ? threads->create($in_thread)->join : $in_thread->();`;
  expect(await output(scratch, source)).toBe('EIV01 EPVHVRV03 ENV01');
});

test("a check reads no tied container and leaves a hash's iterator alone", async () => {
  const source = `use Perl::Types;
    sub Loud::TIEARRAY { bless [], 'Loud' } sub Loud::FETCHSIZE { print 'read'; 1 }
    sub f { (my integer::arrayref $list, my integer::hashref $table) = @ARG; return }
    tie my @tied, 'Loud';
    my ($table, $seen) = ({ map { $_ => 1 } 1 .. 5 }, 0);
    while (each %$table) { f(\\@tied, $table); last if ++$seen > 9 }
    print $seen;`;
  expect(await output(scratch, source)).toBe('5');
});

test('both checkers say the same of any value and type', async () => {
  const scalar = fc.constantFrom(
    'undef',
    '0',
    '1',
    '-4',
    '2.5',
    '1e20',
    "'a'",
    "'7'",
    "''",
    '!!1',
    'sub {}',
    "bless([], 'K')",
  );
  const { value } = fc.letrec<{ value: string }>((tie) => ({
    value: fc.oneof(
      { maxDepth: 3 },
      scalar,
      fc.array(tie('value'), { maxLength: 3 }).map((items) => `[${items.join(', ')}]`),
      fc
        .array(tie('value'), { maxLength: 3 })
        .map((items) => `+{${items.map((item, i) => `k${i} => ${item}`).join(', ')}}`),
    ),
  }));
  const leaves = [
    'boolean',
    'unsigned_integer',
    'integer',
    'number',
    'character',
    'string',
    'object',
    'coderef',
    'ref',
    'K',
    'unknown',
  ];
  const containers = fc.array(fc.constantFrom('arrayref', 'hashref'), { maxLength: 3 });
  const type = fc
    .tuple(fc.constantFrom(...leaves), containers, fc.constantFrom('::', '_'), fc.boolean())
    .map(([leaf, around, separator, outerFirst]) =>
      (outerFirst ? [...around, leaf] : [leaf, ...around]).join(separator),
    );
  const cases = fc.sample(fc.tuple(type, value), { seed: 5, numRuns: 1500 });
  const lines = cases.map(
    ([name, item], i) => `sub f${i} { (my ${name} $x) = @ARG; return } print eval { f${i}(${item}); "ok\\n" } // $@;`,
  );
  const source = `use Perl::Types; { package K; }\n${lines.join('\n')}`;
  const said = await output(scratch, source, 'runtime');
  expect(await output(scratch, source, 'portable')).toBe(said);
  expect(said.match(/^ok$/gm)?.length).toBeGreaterThan(100);
  expect(said).toMatch(/ERROR E\w+05/);
});
