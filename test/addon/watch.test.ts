import { once } from 'node:events';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { Perl } from '../../addon/index.js';
import { useScratch } from '../support/index.js';
import { needAddon, runNode } from './support.js';

const scratch = useScratch();
needAddon();

const tally = (step: string): string => `package Tally;\nmy $n = 0;\nsub add { $n += ${step} }\n1;\n`;

test('edits reach an idle or a busy interpreter that watches, and no other', async () => {
  process.env.FASTER_CACHE = scratch.cache;
  const file = scratch.write('lib/Tally.pm', tally('1'));
  const lib = [join(scratch.dir, 'lib')];
  const [perl, blind] = await Promise.all([Perl.start({ lib, watch: true }), Perl.start({ lib })]);
  const save = (step: string, event: 'swap' | 'edit') => {
    const announced = once(perl, event);
    scratch.write('lib/Tally.pm', tally(step));
    return announced.then(([details]) => details);
  };
  await Promise.all([perl.use('Tally'), blind.use('Tally')]);
  expect(await perl.call('Tally::add')).toBe(1);

  expect(await save('10', 'swap')).toMatchObject({ file, subs: ['Tally::add'], error: null });
  expect(await perl.call('Tally::add')).toBe(11);

  expect(await save('+* ;)', 'edit')).toMatchObject({ subs: [], error: expect.stringMatching(/line 3/) });
  expect(await perl.call('Tally::add')).toBe(21);

  const busy = perl.eval('1 until Tally::add() == 9**9**9; "ended"');
  await save('9**9**9', 'swap');
  expect([await busy, await blind.call('Tally::add')]).toEqual(['ended', 1]);
  await Promise.all([perl.close(), blind.close()]);
});

test('a listener keeps Node waiting for an edit, and only while it listens', async () => {
  scratch.write('other/Tally.pm', tally('1'));
  const result = await runNode(
    scratch,
    `import { writeFileSync } from 'node:fs';
    const perl = await Perl.start({ lib: ['other'], watch: true });
    await perl.use('Tally');
    perl.once('swap', (event) => console.log(...event.subs));
    writeFileSync('other/Tally.pm', ${JSON.stringify(tally('2'))});`,
  );
  expect(result).toMatchObject({ stdout: 'Tally::add', stderr: '', exitCode: 0 });
});
