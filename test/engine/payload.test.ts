import { describe, expect, test } from 'vitest';
import { decodeRequest } from '../../jit/request/decode.js';
import { HINT, type Request } from '../../jit/request/tree.js';
import { perlFile, runJit, useScratch } from '../support/index.js';
import { opsNamed } from './stand-in.js';

const scratch = useScratch();

/** What Faster::Jit::payloads gives for `subs` once `source` has run. */
async function payloads(source: string, subs: string = '\\&f'): Promise<{ key: string; request: Request }[]> {
  const program = perlFile(scratch, `${source};\nprint "$_\\n" for Faster::Jit::payloads(${subs});`);
  const { observed } = await runJit(scratch, program, { mode: 'off' });
  expect(observed.stderr).toBe('');
  const lines = observed.stdout.trimEnd().split('\n');
  return lines.flatMap((key, index) => (index % 2 ? [] : [{ key, request: decodeRequest(lines[index + 1]) }]));
}

const keyOf = async (source: string): Promise<string> => (await payloads(source))[0].key;
const requestFor = async (source: string): Promise<Request> => (await payloads(source))[0].request;
const digest = (prefix: string): unknown => expect.stringMatching(`^${prefix}[0-9a-f]{32}$`);
const extras = (request: Request, name: string): unknown[] => opsNamed(request, name).map((op) => op.extra);

describe('the key', () => {
  const body = 'my ($h) = @_; g(); $h->{size} * 2.0 + "3" . "a$h->{size}" . 7 . main->can("g") =~ /x/';
  const plain = `sub g {} sub f { ${body} }`;

  test('ignores layout, comments, other subs and whether the code has run', async () => {
    const key = await keyOf(plain);
    expect(await keyOf(`\n# note\nsub h { 1 } sub g { 2 }\nsub f {\n${body.replaceAll(';', ';\n')}\n}`)).toBe(key);
    expect(await keyOf(`${plain} f({ size => 1.5 }); my $glob = *{"g"}{CODE}`)).toBe(key);
  });

  test.each([
    ['size} *', 'area} *'],
    ['2.0', '2.5'],
    ['"a$', '"b$'],
    ['"g"', '"gg"'],
    ['->can', '->isa'],
    ['g(); ', 'f(); '],
    ['/x/', '/y/'],
  ])('changes when %s becomes %s', async (from, to) => {
    expect(await keyOf(plain.replace(from, to))).not.toBe(await keyOf(plain));
  });
});

test('constants', async () => {
  const request = await requestFor(
    String.raw`sub f { (-5, 18446744073709551615, 0.5, -0.0, $_[0] * 4.0, "", "é\x{100}", !!1, !!0, v1.2.3) }`,
  );
  expect(extras(request, 'const')).toEqual([
    ['int', '-5'],
    ['uint', '18446744073709551615'],
    ['num', '3fe0000000000000'],
    ['num', '8000000000000000'],
    ['int', '4'],
    ['str', 0, 0, 0, digest('')],
    ['str', 2, 1, 0xc3, digest('u')],
    ['yes'],
    ['no'],
    ['other'],
  ]);
});

test('subscripts, also more than fit in one word of actions', async () => {
  const request = await requestFor(
    `sub f { my ($r, $i); $r->[$i]{a}[-1]{$_}[1099511627776]; $_[0]${'[1]'.repeat(12)} }`,
  );
  const [mixed, long] = opsNamed(request, 'multideref').map((op) => op.extra);
  expect(mixed).toEqual(
    [
      ['av', 'padref', 1, 'pad', 2],
      ['hv', 'previous', 0, digest('const'), 3],
      ['av', 'previous', 0, 'const', -1],
      ['hv', 'previous', 0, 'default', 5],
      ['av', 'previous', 0, 'oddconst', 6],
    ].flat(),
  );
  expect(long).toEqual([['av', 'default', 1, 'const', 0], ...Array(12).fill(['av', 'previous', 0, 'const', 1])].flat());
});

test('signatures, labels, globs, patterns and concatenations', async () => {
  const request = await requestFor(`use v5.36; use English;
    sub f ($x, $y = 1, @z) { L: while ($x) { next L if /a/g or /$y/; return "$12<$ARG" } }`);
  expect(extras(request, 'argcheck')).toEqual([[2, 1, 64]]);
  expect(extras(request, 'argelem')).toEqual([[0], [1], [2]]);
  expect(extras(request, 'next')).toEqual([['4c']]);
  expect(extras(request, 'nextstate')).toContainEqual([0, '4c']);
  expect(extras(request, 'match')).toEqual([
    [1, 0, 1],
    [0, 1, 0],
  ]);
  expect(extras(request, 'gvsv')).toEqual([['capture', 12], ['default']]);
  expect(extras(request, 'multiconcat')).toEqual([[2, 0, 1, 0]]);
  expect(request.codes[0].ops[opsNamed(request, 'enterloop')[0].number(0)].name).toBe('unstack');
});

test('lexical switches', async () => {
  const request = await requestFor(
    "sub f { g(); no Faster; g(); use Faster 'reassociate'; g(); use bytes; use locale; g() }",
  );
  const all = HINT.reassociate | HINT.bytes | HINT.locale;
  expect(opsNamed(request, 'nextstate').map((op) => op.number(0))).toEqual([0, HINT.off, HINT.reassociate, all]);
});

test('captured and state variables are outer', async () => {
  const { codes } = await requestFor('use v5.10; my $kept; sub f { my $own; state $once; $own + $once + $kept }');
  expect([...codes[0].pad.values()].map((name) => name.outer)).toEqual([false, true, true]);
});

test('with no argument, each typed sub, with its checks and the callees that exist', async () => {
  const found = await payloads(
    `use Perl::Types; use List::Util 'min'; sub untyped { 1 }
     sub f { { my integer $RETURN_TYPE }; (my number $x) = @ARG; return untyped() + min(1, $x) + later() }`,
    '',
  );
  const { request } = found.filter((item) => item.request.name === 'main__f')[0];
  expect(found.map((item) => item.request.name)).not.toContain('main__untyped');
  expect(request.blind).toBe(true);
  expect(opsNamed(request, 'aassign').map((op) => [op.owner, op.text(1)])).toEqual([['types', 'number']]);
  expect(extras(request, 'leavesub')).toEqual([[0, 'integer']]);
  expect(opsNamed(request, 'entersub').map((op) => op.targets)).toEqual([[request.codes[1]], ['List::Util::min'], []]);
});

test('a name never carries syntax', async () => {
  const source = String.raw`use Sub::Util; *f = Sub::Util::set_subname(qq{a"*/\n\0\xe9}, sub { $_[0] })`;
  expect((await requestFor(source)).name).toBe('main__a_______');
});

test.each(['payloads(1)', 'is_cached("abc")'])('%s is a usage error', async (call) => {
  const { observed } = await runJit(scratch, perlFile(scratch, `Faster::Jit::${call}`));
  expect(observed.stderr).toMatch(/^Usage: Faster::Jit::/);
});
