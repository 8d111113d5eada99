import { join } from 'node:path';
import { beforeEach, describe, expect, test } from 'vitest';
import { needModule, perlFile, ROOT, RUNTIME_LIB, runStock, useScratch } from '../support/index.js';

const scratch = useScratch();
beforeEach((context) => needModule(context, 'Inline::C', 'libinline-c-perl'));

/** The values of a Perl expression, with arrays flattened, or its error. The C is built at the first call. */
async function evaluate(expression: string): Promise<string> {
  const source = `use Probe; my $env = OpenMP::Environment->new;
                  my @values = eval { ${expression} };
                  print $@ ? $@ =~ s/ at \\S+ line \\d+\\.\\n//r : join ' ', map { ref ? @$_ : $_ } @values;`;
  const run = await runStock(perlFile(scratch, source), {
    switches: [`-I${RUNTIME_LIB}`, `-I${join(ROOT, 'test/openmp')}`],
    env: { PERL_INLINE_DIRECTORY: scratch.dir, OMP_NUM_THREADS: '2' },
    cwd: scratch.dir,
  });
  expect({ stderr: run.stderr, status: run.status }).toEqual({ stderr: '', status: 0 });
  return run.stdout;
}

describe('the macros', () => {
  test('the number of threads follows %ENV', async () => {
    expect(await evaluate('map { $env->omp_num_threads($_); team_size() } 1, 5, 3')).toBe('1 5 3');
  });

  test('each passes on its own variable', async () => {
    const names = 'NUM_THREADS DEFAULT_DEVICE DYNAMIC NUM_TEAMS TEAMS_THREAD_LIMIT MAX_ACTIVE_LEVELS';
    const source = `@ENV{ map "OMP_$_", qw(${names}) } = (3, 4, 'true', 5, 6, 7); settings()`;
    expect(await evaluate(source)).toBe('3 4 1 5 6 7');
  });

  test('a switch is off when false or unset', async () => {
    const source = `map { $ENV{OMP_NESTED} = $ENV{OMP_DYNAMIC} = $_; nested() . settings()->[2] } qw(TRUE false 1), ''`;
    expect(await evaluate(source)).toBe('11 00 11 00');
  });

  test('the schedule takes either separator, and the variable is left whole', async () => {
    const kinds = `'static,5', 'dynamic;7', 'guided', 'monotonic:DYNAMIC, 3', 'nonsense'`;
    expect(await evaluate(`map { $env->omp_schedule($_); schedule() } ${kinds}`)).toBe('1/5 2/7 3/1 2/3 2/3');
    expect(await evaluate(`$env->omp_schedule('static,5'); schedule(); \`printenv OMP_SCHEDULE\``)).toBe('static,5\n');
  });
});

describe.each(['', '_r'])('the conversions with suffix "%s"', (r) => {
  const LARGE = '[ map [ ($_) x 300 ], 1 .. 300 ]';
  test.each([
    [`flat_FLOAT${r}([ 1.5, 2, '-3e1' ]), table_FLOAT${r}([ [ 0.25, 1 ], [ 2, 3 ] ])`, '1.5 2 -30 0.25 1 2 3'],
    [`flat_INT${r}([ 1.9, -2, '3' ]), table_INT${r}([ [ 1, 2 ], [ 3, 4 ] ])`, '1 -2 3 1 2 3 4'],
    [`flat_STRING${r}([ 'a', 2 ]), table_STRING${r}([ ['b'], ['c'] ]), flat_INT${r}([])`, 'a 2 b c'],
    [`require Tie::Array; tie my @a, 'Tie::StdArray'; @a = (4, 5); flat_INT${r}(\\@a)`, '4 5'],
    [`require Math::BigInt; flat_INT${r}([ Math::BigInt->new(6) ])`, '6'],
    [
      `my @a = (1 .. 99_999, '7'); "@{ flat_INT${r}(\\@a) }" eq "@a", "@{ flat_FLOAT${r}([ 1 .. 99_999, 7 ]) }" eq "@a"`,
      '1 1',
    ],
    [`my $t = ${LARGE}; "@{ table_INT${r}($t) }" eq join ' ', map @$_, @$t`, '1'],
    [`flat_STRING${r}([ 'a', undef ])`, 'Expected value at array[1]'],
    [`flat_FLOAT${r}([ 1 .. 60_000, 'x1' ])`, "Expected a number at array[60000], but got 'x1'"],
    [`table_INT${r}([ [ 2**31 ] ])`, "Expected a number that fits in an int at array[0][0], but got '2147483648'"],
    [`table_INT${r}([ [1], 2 ])`, 'Expected arrayref at array[1]'],
    [
      `my $t = ${LARGE}; pop @{ $t->[200] }; table_FLOAT${r}($t)`,
      'Expected value at array[200][299]: the array is ragged, row 0 has 300 elements',
    ],
    [
      `my $t = ${LARGE}; push @{ $t->[9] }, 1; table_INT${r}($t)`,
      'Expected rows of one length: the array is ragged, row 0 has 300 elements and row 9 has 301',
    ],
  ])('%s', async (expression, result) => expect(await evaluate(expression)).toBe(result));
});

test('a local C array may be larger than the limit of the stack, which is left as it was', async () => {
  const source = `my $row = [ (0.5) x 4000 ]; sum_on_stack([ ($row) x 4000 ]), \`sh -c 'ulimit -s'\``;
  const limit = await runStock(perlFile(scratch, "print `sh -c 'ulimit -s'`"));
  expect(await evaluate(source)).toBe(`8000000 ${limit.stdout}`);
});

test.each([
  ['count([ 1, 2, 3 ]), rows([ [1], [2] ]), columns([ [ 1 .. 4 ] ])', '3 2 4'],
  ['count(7)', 'Expected an array reference'],
  ['rows({})', 'Expected an array reference, but got a different reference type'],
  ['columns([])', 'First element is not a valid array reference'],
  ['columns([ {} ])', 'First row is not an array reference'],
  [`verify_1D_INT_ARRAY([ 1, 2.0 ]); verify_2D_FLOAT_ARRAY([ [0.5] ]); verify_2D_STRING_ARRAY([ ['a'], [] ]); 1`, '1'],
  ['verify_1D_Array({})', 'Expected a 1D array reference'],
  ['verify_2D_AoA(1)', 'Expected a 2D array reference'],
  ['verify_2D_AoA([ [], 1 ])', 'Expected a 2D array with valid inner array references at index 1'],
  ['verify_1D_FLOAT_ARRAY([ 0.5, 1 ])', 'Expected all elements to be float at index 1'],
  ['verify_1D_STRING_ARRAY([1])', 'Expected all elements to be string at index 0'],
  ['verify_2D_INT_ARRAY([ [1], [ 2, 2.5 ] ])', 'Expected all elements to be integer at [1][1]'],
])('%s', async (expression, result) => expect(await evaluate(expression)).toBe(result));
