import fc from 'fast-check';
import { beforeAll, describe, expect, test } from 'vitest';
import { InvalidRequest } from '../../jit/api.js';
import { compileUnit } from '../../jit/index.js';
import { PIPELINE } from '../../jit/passes/pipeline.js';
import { decodeRequest, MAX_NESTING, MAX_OPS } from '../../jit/request/decode.js';
import { perlFile, runJit, useScratch } from '../support/index.js';

const scratch = useScratch();
const key = '0123456789abcdef0123456789abcdef';
const HOSTILE = 'QQ"*/\\n\\0';
let payload = '';

beforeAll(async () => {
  const source = `
    use Perl::Types;
    sub weigh {
        ( my integer::hashref $by, my integer $n ) = @ARG;
        my integer $sum = 0;
        QQlabel: for my integer $i (1 .. $n) { $sum += $by->{qq(${HOSTILE})} * $i; next QQlabel }
        return $sum . qq(${HOSTILE});
    }
    print +(Faster::Jit::payloads(\\&weigh))[1];`;
  const { observed } = await runJit(scratch, perlFile(scratch, source), { mode: 'off' });
  expect(observed.stderr).toBe('');
  payload = observed.stdout;
});

function stages(disabledPasses: string[] = []): [string, string][] {
  const dumps: [string, string][] = [];
  compileUnit(payload, { key, debug: 1, disabledPasses, dump: (stage, text) => dumps.push([stage, text]) });
  return dumps;
}

describe('compiling', () => {
  test('gives the same C each time, with the name of the sub and none of its strings', () => {
    const { c, native } = compileUnit(payload, { key });
    expect(native).toBe(true);
    expect(compileUnit(Buffer.from(payload), { key }).c).toBe(c);
    expect(c).toMatch(/perl_main__weigh/);
    expect(c).not.toContain('QQ');
  });

  test('dumps the tree, and the IR after each pass', () => {
    expect(stages().map(([stage]) => stage)).toEqual(['tree', 'build', ...PIPELINE.map(({ name }) => name)]);
  });

  test('hoists a constant key out of its loop, unless that pass is off', () => {
    const hoisted = (text: string): boolean => text.indexOf('findKey') < text.indexOf(': loop');
    expect(hoisted(stages().at(-1)![1])).toBe(true);
    expect(hoisted(stages(['hoistInvariants']).at(-1)![1])).toBe(false);
  });

  test('refuses a key that could become C', () => {
    expect(() => compileUnit(payload, { key: `${key};` })).toThrow(InvalidRequest);
  });
});

describe('the decoder', () => {
  const outcome = (text: string): string => {
    try {
      return decodeRequest(text).kind;
    } catch (error) {
      if (error instanceof InvalidRequest) return 'refused';
      throw error;
    }
  };

  function places(node: unknown): [Record<string, unknown>, string][] {
    if (typeof node !== 'object' || node === null) return [];
    const fields = node as Record<string, unknown>;
    return Object.keys(fields).flatMap((name) => [[fields, name] as [typeof fields, string], ...places(fields[name])]);
  }

  test('decodes or refuses a payload with any field replaced, and never fails otherwise', () => {
    const junk = fc.oneof(fc.jsonValue({ maxDepth: 2 }), fc.integer({ min: -3, max: 70 }), fc.string());
    const outcomes = new Set<string>();
    fc.assert(
      fc.property(fc.nat(), junk, (position, value) => {
        const tree: unknown = JSON.parse(payload);
        const all = places(tree);
        const [owner, name] = all[position % all.length];
        owner[name] = value;
        outcomes.add(outcome(JSON.stringify(tree)));
      }),
      { seed: 536, numRuns: 1500 },
    );
    expect(outcomes).toContain('refused');
    expect(outcomes).toContain('sub');
  });

  test('refuses a payload that is cut short', () => {
    const cut = fc.nat(payload.trimEnd().length - 1);
    fc.assert(
      fc.property(cut, (length) => outcome(payload.slice(0, length)) === 'refused'),
      { seed: 536 },
    );
  });

  test.each([
    ['ops', MAX_OPS + 1, () => 0, /more than 60000 ops/],
    ['nesting', MAX_NESTING + 1, (index: number) => index - 1, /nested more than/],
  ])('names the limit on %s', (_, count, parent, message) => {
    const request = JSON.parse(payload);
    request.codes[0].tree.ops = Array.from({ length: count }, (_, n) => [
      'null',
      0,
      0,
      0,
      -1,
      -1,
      n ? parent(n) : -1,
      0,
    ]);
    expect(() => decodeRequest(JSON.stringify(request))).toThrow(message);
  });
});
