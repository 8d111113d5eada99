import fc from 'fast-check';
import { beforeAll, expect, test } from 'vitest';
import { usePerl } from './support.js';

const held = usePerl();
beforeAll(() => held.perl?.eval('sub echo { my $copy = shift; $copy } 1'));
const echo = (value) => held.perl.call('echo', value);

test('calls XS modules, in scalar and list context', async () => {
  const { perl } = held;
  await perl.use('List::Util', 'uniq');
  expect(await perl.call('List::Util::sum', 1, 2, 3.5)).toBe(6.5);
  expect(await perl.callList('uniq', 'a', 'b', 'a')).toEqual(['a', 'b']);
  expect(await perl.call('uniq', 'a', 'b', 'a')).toBe(2);
  expect(await perl.eval('+{ a => [1, "2", undef] }')).toEqual({ a: [1, '2', null] });
  expect(await perl.evalList('wantarray, 1 .. 2')).toEqual([true, 1, 2]);
  expect(await perl.eval('()')).toBeNull();
  expect(await perl.evalList('()')).toEqual([]);
});

test('any plain data comes back as it went', async () => {
  const leaf = fc.oneof(
    fc.constant(null),
    fc.boolean(),
    fc.double(),
    fc.maxSafeInteger(),
    fc.bigInt(2n ** 53n, 2n ** 64n - 1n),
    fc.bigInt(-(2n ** 63n), -(2n ** 53n)),
    fc.string({ unit: 'binary' }),
    fc.float64Array(),
    fc.float32Array(),
    fc.int8Array(),
    fc.uint8Array(),
    fc.uint16Array(),
    fc.uint32Array(),
    fc.bigInt64Array(),
    fc.bigUint64Array(),
    fc.uint8Array().map((bytes) => Buffer.from([...bytes, 200])),
  );
  const { value } = fc.letrec((tie) => ({
    value: fc.oneof(
      { maxDepth: 4 },
      leaf,
      fc.array(tie('value'), { maxLength: 4 }),
      fc.dictionary(fc.string({ unit: 'binary' }), tie('value'), { maxKeys: 4, noNullPrototype: true }),
    ),
  }));
  await fc.assert(
    fc.asyncProperty(value, async (data) => void expect(await echo(data)).toStrictEqual(data)),
    { seed: 6, numRuns: 500 },
  );
});

test('Perl sees characters, bytes, integers and booleans', async () => {
  const show = await held.perl.eval('no warnings; sub { join "|", length $_[0], "$_[0]", builtin::is_bool($_[0]) }');
  expect(await show('é😀')).toBe('2|é😀|');
  expect(await show(Buffer.from('ab'))).toBe('2|ab|');
  expect(await show(2 ** 53 - 1)).toBe('16|9007199254740991|');
  expect(await show(2n ** 64n - 1n)).toBe('20|18446744073709551615|');
  expect(await show(true)).toBe('1|1|1');
  expect(await held.perl.eval('length "é😀"')).toBe(2);
});

test('a scalar keeps the type that it was made with', async () => {
  const values = await held.perl.evalList(`my ($n, $s, $f) = (5, "7", 2.5); my $used = "$n" . ($s + 1) . ($f | 0);
    require JSON::PP; ($n, $s, $f, 1 == 2, JSON::PP::true(), ~0, 9**9**9, $1, *STDOUT)`);
  expect(values).toEqual([5, '7', 2.5, false, true, 2n ** 64n - 1n, Infinity, null, '*main::STDOUT']);
});

test('Perl can choose between a Buffer, a string and a typed array', async () => {
  const values = await held.perl.evalList(`"caf\\xe9", Faster::Node::text("caf\\xe9"), Faster::Node::buffer("abc"),
    Faster::Node::typed(Int16Array => [1, -2]), { "caf\\xe9" => 1 }`);
  const [latin1, ascii] = [Buffer.from('café', 'latin1'), Buffer.from('abc')];
  expect(values).toStrictEqual([latin1, 'café', ascii, new Int16Array([1, -2]), { café: 1 }]);
  await expect(held.perl.eval('Faster::Node::buffer("\\x{100}")')).rejects.toThrow(/Wide character/);
});

test('a typed array whose values no longer fit comes back as an array', async () => {
  const scale = await held.perl.eval('sub { $_ *= 100 for @{ $_[0] }; $_[0] }');
  expect(await scale(new Uint8Array([1, 2]))).toStrictEqual(new Uint8Array([100, 200]));
  expect(await scale(new Uint8Array([1, 3]))).toStrictEqual([100, 300]);
  expect(await scale(new Float64Array([0.5, 1e15]).subarray(1))).toStrictEqual(new Float64Array([1e17]));
});

test('tied and sparse data converts, and `each` keeps its place', async () => {
  const result = await held.perl.evalList(`require Tie::Hash; require Tie::Array;
    tie my %h, 'Tie::StdHash'; tie my @a, 'Tie::StdArray'; @a = (1, 'x'); %h = (k => \\@a);
    my @sparse; $sparse[2] = 1; our %walked = (a => 1, b => 2); each %walked; (\\%h, \\@sparse, \\%walked)`);
  expect(result).toEqual([{ k: [1, 'x'] }, [null, null, 1], { a: 1, b: 2 }]);
  expect(await held.perl.eval('my $left = 0; $left++ while each %walked; $left')).toBe(1);
});

test('a key called __proto__ is a key', async () => {
  const object = await held.perl.eval('+{ __proto__ => { polluted => 1 } }');
  expect(Object.keys(object)).toEqual(['__proto__']);
  expect(object.polluted).toBeUndefined();
});

test('shared data is not a cycle', async () => {
  const shared = [1];
  expect(await echo([shared, shared])).toEqual([[1], [1]]);
  expect(await held.perl.eval('my $s = [1]; [$s, $s]')).toEqual([[1], [1]]);
});

const cyclic: Record<string, unknown> = {};
cyclic.self = [cyclic];
const nest = (levels) => Array.from({ length: levels }).reduce((inner) => [inner], 1);

test.each([
  ['cyclic data', cyclic, /cyclic/],
  ['deep data', nest(513), /too deep/],
  ['a Symbol', Symbol('s'), /Symbol/],
  ['a Date', new Date(), /Date/],
  ['a Map', new Map(), /Map/],
  ['a wide BigInt', 2n ** 64n, /64-bit/],
  ['a lone surrogate', '\ud800', /surrogate/],
])('refuses %s from JavaScript', async (_, value, message) => {
  await expect(echo(value)).rejects.toThrow(message);
  expect(await echo(nest(512))).toEqual(nest(512));
});

test.each([
  ['my $h = {}; $h->{self} = [$h]; $h', /cyclic/],
  ['my $a = 1; $a = [$a] for 1 .. 100_000; $a', /too deep/],
  ['no warnings; chr 0xD800', /surrogate/],
])('refuses the result of %s', async (code, message) => {
  const error = await held.perl.eval(code).catch((thrown) => thrown);
  expect(error).toBeInstanceOf(TypeError);
  expect(error.message).toMatch(message);
  expect(await echo(1)).toBe(1);
});
