import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { ROOT, useScratch } from '../support/index.js';
import { runCommand } from './support.js';

const scratch = useScratch();
const check = (...args: string[]) => runCommand(scratch, ['check', ...args]);

const HEAD = `use Perl::Types; { package Box; sub put { (my Box $self, my integer $n) = @ARG; return } }
sub squared { { my number $RETURN_TYPE }; (my number $base) = @ARG; return $base ** 2 }
sub word { { my string $RETURN_TYPE }; return 'a' } sub rest { (my $any, my integer @n) = @ARG; return }
my string $text; my integer $whole; my number $real; my integer::arrayref $list; my Box $box; my ($plain, @plain);
`;
const FIRST_LINE = HEAD.split('\n').length;

const WRONG: Record<string, string> = {
  "squared('2');": 'argument $base of squared(): number expected, but the string "2" found',
  'squared();': 'argument $base of squared(): number expected, but undef found',
  'squared([2]);': 'argument $base of squared(): number expected, but arrayref found',
  'squared($text);': 'argument $base of squared(): number expected, but string from $text found',
  'squared(word());': 'argument $base of squared(): number expected, but string from word() found',
  'squared("n$whole");': 'argument $base of squared(): number expected, but string found',
  "squared($plain ? 1 : 'x');": 'argument $base of squared(): number expected, but the string "x" found',
  'later(1.5); sub later { (my integer $n) = @ARG; return }':
    'argument $n of later(): integer expected, but the number 1.5 found',
  "rest('a', 1, 2.5);": 'argument @n of rest(): integer::array expected, but the number 2.5 at index 1 found',
  '$box->put(0.5);': 'argument $n of Box::put(): integer expected, but the number 0.5 found',
  'my integer_arrayref $five = [5, 10, 15.5];':
    '$five: integer::arrayref expected, but the number 15.5 at index 2 found',
  'my string::arrayref::hashref $deep = { a => [1] };':
    "$deep: string::arrayref::hashref expected, but the number 1 at index 0 at key 'a' found",
  'my unsigned_integer $size = -1;': '$size: unsigned_integer expected, but the number -1 found',
  'my string $sum = $whole + 1;': '$sum: string expected, but number found',
  '$text = $whole * $real;': '$text: string expected, but number found',
  '$whole = "$text and $text";': '$whole: integer expected, but string found',
  '$text = $list->[0];': '$text: string expected, but integer found',
  "$list->[$whole] = 'x';": 'element: integer expected, but the string "x" found',
  'push @$list, 1, $text;': 'element: integer expected, but string from $text found',
  "($whole, $real) = (1, 'x');": '$real: number expected, but the string "x" found',
  'my string::arrayref $other = $list;': '$other: string::arrayref expected, but integer::arrayref from $list found',
  "use constant E => my number $TYPED_E = 'e';": '$TYPED_E: number expected, but the string "e" found',
  'sub early { { my integer $RETURN_TYPE }; return {} if @_; return 1 }':
    'return value of early(): integer expected, but hashref found',
  'my $code = sub { { my string $RETURN_TYPE }; 12 };':
    'return value of __ANON__(): string expected, but the number 12 found',
};

const NOT_PROVED = `$real = squared(1) + squared(2); squared(2); squared(2.3); squared(to_number('2')); squared($whole); squared($plain); squared(@plain);
  squared($plain . 'x'); squared(unknown()); squared($plain[0]); squared(scalar @plain); &squared; rest(@plain, 'a');
  $whole = $real; $whole = 6 / 2; $text = undef; $text = $plain + 1; $list = [1, @plain, undef]; $box = bless [];
  my boolean $flag = !!1; my character $c = "\\x{263a}"; my integer::hashref $twice = { a => 'x', a => 1 };
  $text = $list->[0] . ''; $real = -$whole; $box->missing('x'); ($text, $whole) = ('a', @plain);
  sub guarded { { my integer $RETURN_TYPE }; my $s = eval { return 'x' }; return 1 }
  sub shifted { shift; (my integer $n) = @ARG; return } shifted('class', 1);`;

test('each provable mismatch is reported at its line', async () => {
  scratch.write('wrong.pl', HEAD + Object.keys(WRONG).join('\n'));
  const { stdout, stderr, status } = await check('wrong.pl');
  const expected = Object.values(WRONG).map((message, index) => `wrong.pl:${FIRST_LINE + index}: ${message}`);
  expect(stdout.trimEnd().split('\n')).toEqual(expected);
  expect({ stderr, status }).toEqual({ stderr: '', status: 1 });
});

test('what may be right is not reported, and nothing is run', async () => {
  scratch.write('right.pl', `${HEAD}${NOT_PROVED} open my $file, '>', 'ran';`);
  expect(await check('right.pl', join(ROOT, 'test/types/shop'))).toEqual({ stdout: '', stderr: '', status: 0 });
  expect(existsSync(join(scratch.dir, 'ran'))).toBe(false);
});

test("a directory's typed files are checked against each other, as JSON", async () => {
  scratch.write(
    'app/lib/My/Sum.pm',
    'package My::Sum; use Perl::Types; sub of { (my number::arrayref $n) = @ARG; return } 1;',
  );
  scratch.write('app/bin/a b.pl', "#!perl -T\nuse Perl::Types; use My::Sum;\nBEGIN { print 'noise' } My::Sum::of(1);");
  scratch.write('app/untyped.pl', 'BEGIN { die }');
  const { stdout, status } = await check('--json', 'app');
  expect(JSON.parse(stdout)).toEqual({
    files: 2,
    problems: [
      {
        file: 'app/bin/a b.pl',
        line: 3,
        kind: 'argument',
        expected: 'number::arrayref',
        found: 'the number 1',
        message: 'argument $n of My::Sum::of(): number::arrayref expected, but the number 1 found',
      },
    ],
  });
  expect(status).toBe(1);
});

test('a file that does not compile is a problem, and one that is missing an error', async () => {
  scratch.write('broken.pl', 'use Perl::Types;\n\nmy integer $n = ;\n');
  const broken = await check('broken.pl');
  expect(broken.stdout).toMatch(/^broken.pl:3: does not compile: syntax error/);
  expect(broken.status).toBe(1);
  expect(await check('absent.pl')).toEqual({
    stdout: '',
    stderr: 'faster: absent.pl: no such file or directory\n',
    status: 2,
  });
});
