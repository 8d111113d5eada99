import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { nativeEntries, useScratch } from '../support/index.js';
import { needAddon, runNode } from './support.js';

const scratch = useScratch();
needAddon();

test('hot code runs natively in several interpreters, and can be aborted there', async () => {
  const report = scratch.freshPath('json');
  const result = await runNode(
    scratch,
    `const perls = [await Perl.start(), await Perl.start()];
    console.log(...(await Promise.all(perls.map(async (perl) => {
      await perl.eval('sub mix { my ($n, $x) = (shift, 0); for my $i (1 .. $n) { $x = ($x * 31 + $i) % 1009 } $x }');
      await perl.call('mix', 1e6);
      const ending = await perl.call('mix', 1e14, AbortSignal.timeout(100)).catch((error) => error.name);
      return ending + ' ' + (await perl.call('mix', 1e5));
    }))));
    for (const perl of perls) await perl.close();`,
    { FASTER_MODE: 'sync', FASTER_REPORT: report },
  );
  let wanted = 0;
  for (let i = 1; i <= 1e5; i++) wanted = (wanted * 31 + i) % 1009;
  expect(result).toMatchObject({ stdout: `AbortError ${wanted} AbortError ${wanted}`, stderr: '', exitCode: 0 });
  expect(nativeEntries(JSON.parse(readFileSync(report, 'utf8')), 'main::mix')).toBeGreaterThan(0);
});
