import { describe, expect, test } from 'vitest';
import { useScratch } from '../support/index.js';
import { CHECKERS, output, runTyped, VERDICT } from './support.js';

const scratch = useScratch();

const RESULTS: Record<string, string> = {
  "string_to_boolean('abc')": '0',
  'number_to_boolean(0.1)': '1',
  'number_to_integer(-2.5)': '-3',
  'number_to_unsigned_integer(-2.5)': '2',
  "character_to_integer('7')": '7',
  "string_to_number('1_000.5')": '1000.5',
  'integer_to_character(-5)': '-',
  'integer_to_string(-1234567)': '-1_234_567',
  'number_to_string(-1234567.1234567)': '-1_234_567.123_456_7',
  'number_to_string(1.2345e-7)': '1.234_5e-07',
  'string_to_string("it\'s")': "'it\\'s'",
  'to_number(2.5) . to_number(undef) . to_integer("7.9")': '2.507',
  'to_string(undef)': 'undef',
  "gmp_integer_to_string(string_to_gmp_integer('12345678901234567890123') + 1)": '12_345_678_901_234_567_890_124',
  'verdict { integer_to_string(1.5) }': 'EIV01',
  'verdict { integer_CHECK(number_to_integer(2.5)) }': 'ok',
  "verdict { number_arrayref_CHECKTRACE(['a'], '$x', 'f()') }": 'ENVAVRV03',
  'integer_arrayref_to_string([23, 42, 2112])': '[ 23, 42, 2_112 ]',
  'arrayref_integer_to_string([])': '[ ]',
  'integer_array_to_string(1, 2)': '( 1, 2 )',
  "string_hashref_to_string({ b => 'y', a => 'x' })": "{ 'a' => 'x', 'b' => 'y' }",
  'integer_arrayref_hashref_to_string_compact({ a => [1, 2] })': "{'a'=>[1,2]}",
  'integer_arrayref_arrayref_to_string_pretty([[1], [2]])': '[\n    [ 1 ],\n    [ 2 ]\n]',
  'integer_arrayref_to_string_expand([1, 2])': '[\n    1,\n    2\n]',
  'number_hashref_arrayref_arrayref_to_string([[{ a => 1.5 }]])': "[ [ { 'a' => 1.5 } ] ]",
  "join ',', map { type($_) } 1, 1.5, 'a', undef, [1], [1, 2.5], [[1], ['a']], bless {}":
    'integer,number,string,unknown,integer_arrayref,arrayref,arrayref_arrayref,object',
  "join ',', @{ types(['a', 1])->{arrayref} }": 'string,integer',
  'scalar @{ integer_arrayref_arrayref::new(2, 3)->[1] }': '3',
  'PI() * 2': '6.28318',
};

describe.each(CHECKERS)('with the %s checker', (checker) => {
  test('conversions, formats and typed constants give their results', async () => {
    const prints = Object.keys(RESULTS).map((call) => `print scalar(${call}), "\\0";`);
    const source = `use Perl::Types; use constant PI => my number $TYPED_PI = 3.141_59; ${VERDICT}\n${prints.join('\n')}`;
    const found = (await output(scratch, source, checker)).split('\0');
    expect(Object.fromEntries(Object.keys(RESULTS).map((call, i) => [call, found[i]]))).toEqual(RESULTS);
  });

  test("a program's own sub of the same name wins, with no warning", async () => {
    const source = `use Perl::Types; print to_string(1), type(1), integer_to_string(1);
      sub to_string { 'a' } sub type { 'b' } sub integer_to_string { 'c' }`;
    expect(await output(scratch, source, checker)).toBe('abc');
  });
});

test('a variable can be asked for its name', async () => {
  const source = 'use Perl::Types; my integer $answer = 23; print name($answer), " ", scope_type_name_value($answer)';
  expect(await output(scratch, source)).toBe('$answer my integer $answer = 23;');
});

test('an untyped module is not given our functions', async () => {
  scratch.write('lib/Plain.pm', 'package Plain; sub probe { eval { type(1) } // "none" } 1;');
  expect(await output(scratch, 'use Perl::Types; use Plain; print Plain::probe(), type(1)')).toBe('noneinteger');
});

test.each(['Perl::Types', 'RPerl', 'RPerl::Exporter', 'types'])("the user's own %s is not hidden", async (module) => {
  const file = `${module.replace('::', '/')}.pm`;
  scratch.write(`own/${module}/${file}`, `package ${module}; sub import { print 'theirs' } 1;`);
  const source = `BEGIN { push @INC, 'own/${module}' } use ${module}; print grep { m{^Faster/(Types|RPerl\\.pm)} } keys %INC`;
  expect(await output(scratch, source)).toBe('theirs');
});

test.each(['Perl::Types', 'types', 'RPerl'])('%s warns of nothing under -w', async (module) => {
  const run = await runTyped(scratch, `use ${module}; print integer_arrayref_to_string([1])`, 'runtime', {
    switches: ['-w'],
  });
  expect(run).toEqual({ stdout: '[ 1 ]', stderr: '', status: 0 });
});
