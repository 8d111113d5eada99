import { truncateSync } from 'node:fs';
import { expect, test } from 'vitest';
import { needCommand } from '../support/index.js';
import { Site } from './site.js';

test('two perls share a cache and a daemon, and never a runtime or a unit', async (context) => {
  needCommand(context, 'debugperl', 'perl-debug');
  const site = new Site();
  await site.lines('build(1, "for perl")');
  const code = 'print for find(1), build(1, "for debugperl"), find(1), $Faster::Runtime::PATH';
  const { stdout, stderr } = await site.run('debugperl', site.program(code));
  const [found, runtime] = await site.lines('print for find(1), $Faster::Runtime::PATH');
  expect(stdout.split('\n'), stderr).toEqual(['miss', 'compiled', 'for debugperl', expect.stringMatching(/\.so$/)]);
  expect(stdout).not.toContain(runtime);
  expect(stderr).toContain('is for another perl');
  expect(found).toBe('for perl');
  expect(site.log.match(/started as/g)).toHaveLength(1);
}, 400_000);

test('a truncated runtime is built again, and without a compiler the program runs interpreted', async () => {
  const site = new Site();
  await site.install();
  const [runtime] = await site.lines('print $Faster::Runtime::PATH');
  const program = [`-I${site.root}/runtime/lib`, '-MFaster', '-e', 'print $Faster::Runtime::PATH // "off", " $?"'];
  truncateSync(runtime, 5000);
  expect(await site.run('perl', program, { FASTER_CC: 'absent' })).toMatchObject({
    stdout: 'off 0',
    stderr: expect.stringMatching(/^faster: off: the C compiler 'absent' was not found.*$/),
  });
  expect(await site.run('perl', program, { FASTER_CC: 'absent', FASTER_VERBOSE: '' })).toMatchObject({ stderr: '' });
  expect((await site.run('perl', program)).stdout).toBe(`${runtime} 0`);
}, 400_000);
