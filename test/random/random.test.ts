// Seeded random programs give stock perl's results. `npm run test:random` runs many more, and shrinks failures.
import { describe, expect, test } from 'vitest';
import { nativeEntries, needCommand, needModule, useScratch, type JitOptions } from '../support/index.js';
import { check, failingGuards } from './check.js';
import { generate, type Program } from './generate.js';
import { FLAVOURS } from './grammar.js';

const scratch = useScratch();

/** The first run under another perl builds the runtime for it. */
const SLOW = { timeout: 600_000 };
/** Seeds whose cases have guards on their main paths. */
const GUARDED = { numeric: 4, data: 4, magic: 3, arrays: 4 };

/** Returns the number of exits from the cases' native code. */
async function expectSame(program: Program, options: JitOptions = {}): Promise<number> {
  const { differences, report } = await check(scratch, program, options);
  expect(differences).toEqual([]);
  const subs = (report?.subs ?? []).filter(({ name }) => /^main::(case\d+|\(file\))$/.test(name));
  expect(nativeEntries({ compiled: 0, subs })).toBeGreaterThan(0);
  return subs.reduce((sum, { exits }) => sum + exits, 0);
}

describe.for(FLAVOURS)('%s', (flavour) => {
  test('sync', () => expectSame(generate(flavour, 1, 4)));

  test('eager', () => expectSame(generate(flavour, 2, 2), { mode: 'eager' }));

  test('debugperl', SLOW, async (context) => {
    needCommand(context, 'debugperl', 'perl-debug');
    await expectSame(generate(flavour, 3, 2), { perl: 'debugperl', ...SLOW });
  });

  // A period that shares no factor with the number of guards on a path fails each of them in turn.
  test.for([7, 101])('every %ith guard fails', async (nth) => {
    expect(await expectSame(generate(flavour, GUARDED[flavour], 2), { env: failingGuards(nth) })).toBeGreaterThan(0);
  });
});

test('no values are left behind', async (context) => {
  needModule(context, 'Test::LeakTrace', 'libtest-leaktrace-perl');
  await expectSame({ ...generate('data', 5, 3), countLeaks: true });
});
