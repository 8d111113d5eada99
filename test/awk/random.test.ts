// Seeded random programs and regular expressions, against gawk. AWK_RUNS and AWK_SEED search further.
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { needCommand, useScratch } from '../support/index.js';
import { runGawk, runOurs, type Case } from './harness.js';

const scratch = useScratch();
const settings = {
  endOnFailure: !process.env.AWK_SEED,
  seed: Number(process.env.AWK_SEED ?? 7),
  numRuns: Number(process.env.AWK_RUNS ?? 40),
};
const timeout = settings.numRuns * 8000;

async function expectSameAsGawk(subject: Case): Promise<void> {
  const { stdout, status, stderr } = await runGawk(scratch, subject);
  expect(stderr).toBe('');
  expect((await runOurs(scratch, subject)).observed).toEqual({ stdout, status, stderr: '' });
}

/** Fills each `@` of the template from the next arbitrary. */
function shape(template: string, ...parts: fc.Arbitrary<string>[]): fc.Arbitrary<string> {
  return fc
    .tuple(...parts)
    .map((texts) => template.split('@').reduce((whole, piece, i) => whole + texts[i - 1] + piece));
}

const pick = fc.constantFrom<string>;
const scalar = pick('a', 'b', 'c', 'p');
const literal = pick(
  '0',
  '1',
  '2',
  '7',
  '10',
  '40',
  '0.5',
  '94906267',
  '4503599627370497',
  '""',
  '"10"',
  '"9"',
  '"x"',
  '"3x"',
);

// Expressions have no side effects, since awks differ in the order of those.
const { expression, block } = fc.letrec<Record<string, string>>((tie) => {
  const e = tie('expression');
  const place = fc.oneof(
    scalar,
    scalar,
    shape('t[(@) % 50]', e),
    shape('h[@ ""]', e),
    shape('g[(@) % 3, (@) % 3]', e, e),
  );
  // gawk 5.2 may crash when a new element is passed to a function.
  const argument = fc.oneof(literal, scalar, pick('$1', '$3'), shape('(@ - @)', e, e));
  return {
    expression: fc.oneof(
      { maxDepth: 3, depthIdentifier: 'expression' },
      fc.oneof(literal, scalar, scalar, pick('$1', '$2', '$3', 'NF')),
      shape('(@ @ @)', e, pick('+', '-', '*', '<', '==', '>=', '&&', '||'), e),
      shape('substr(@ "" @, 1, 9)', e, e),
      shape('(@ @)', e, pick('% 7', '/ 4', '% 2.5')),
      shape('(@ ? @ : @)', e, e, e),
      shape('@(@)', pick('int', '!', '0 - ', 'length'), e),
      shape('same(@)', argument),
      shape('substr(@, (@) % 9, 2)', scalar, e),
      shape('(((@) % 50) in t)', e),
      place,
    ),
    statement: fc.oneof(
      { maxDepth: 3, depthIdentifier: 'statement' },
      shape('@ = @', place, e),
      shape('@ @ (@) % 1e17', scalar, pick('+=', '-='), e),
      shape('@@', place, pick('++', '--')),
      shape('print "[" @ "]", (@ == 0), (@ < "5")', e, scalar, scalar),
      shape('if (@) { @ } else { @ }', e, tie('block'), tie('block')),
      shape(
        'while (++fuel % 4 && fuel < 200) { @; if (@) @; @ }',
        tie('block'),
        e,
        pick('break', 'continue'),
        tie('block'),
      ),
      shape('if (depth < 2) { depth++; r = f(@); depth--; @ = r }', argument, scalar),
      shape('delete t[(@) % 50]', e),
    ),
    block: fc.array(tie('statement'), { minLength: 1, maxLength: 4 }).map((statements) => statements.join('\n')),
  };
});

test(
  'programs that mix types',
  async (context) => {
    needCommand(context, 'gawk', 'gawk');
    const program = shape(
      `function same(v) { return v }
     function f(p, c) { @\n return @ }
     BEGIN { @ }
     { @ }
     END { @\n print a, b, c, length(t), length(h) }`,
      ...[block, expression, block, block, block],
    );
    const input = '10 9 abc\n1.50 -3\n 0 1e1 2\n';
    await fc.assert(
      fc.asyncProperty(program, (text) => expectSameAsGawk({ program: text, input })),
      settings,
    );
  },
  timeout,
);

const { regex } = fc.letrec<Record<string, string>>((tie) => ({
  regex: fc.oneof(
    { maxDepth: 4 },
    pick('a', 'b', 'c', 'é', '.', '[ab]', '[^a]', '[[:alpha:]]'),
    shape('@@', tie('regex'), tie('regex')),
    shape('(@|@)', tie('regex'), tie('regex')),
    shape('(@)@', tie('regex'), pick('*', '+', '?', '{2}', '{1,2}', '{2,}')),
  ),
}));

test(
  'regular expressions',
  async (context) => {
    needCommand(context, 'gawk', 'gawk');
    const anchored = shape('@@@', pick('', '', '^'), regex, pick('', '', '$'));
    const text = fc.string({ unit: pick('a', 'b', 'c', 'é', '-'), maxLength: 12 });
    const lines = fc.array(shape('@ @\n', anchored, text), { minLength: 100, maxLength: 100 });
    // gawk counts bytes for the start of an empty match.
    const program = '{ s = $2; print $0, $2 ~ $1, match($2, $1) * (RLENGTH != 0), RLENGTH, sub($1, "<&>", s), s }';
    await fc.assert(
      fc.asyncProperty(lines, (all) =>
        expectSameAsGawk({ program, input: Buffer.from(all.join('')).toString('latin1') }),
      ),
      { ...settings, numRuns: settings.numRuns / 4 },
    );
  },
  timeout,
);
