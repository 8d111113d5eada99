// The benchmark programs give gawk's output in native code too.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test, type TestContext } from 'vitest';
import { accessLog, COMPUTING, READING } from '../../bench/awk-programs.js';
import { expectNative, needCommand, ROOT, useScratch, type Mode } from '../support/index.js';
import { runGawk, runOurs, type Case } from './harness.js';

const scratch = useScratch();
const workload = (name: string): string => readFileSync(join(ROOT, 'bench/workloads/awk', `${name}.awk`), 'utf8');

async function expectNativeAsGawk(context: TestContext, subject: Case, mode: Mode): Promise<void> {
  needCommand(context, 'gawk', 'gawk');
  const { stdout, status } = await runGawk(scratch, subject);
  const run = await runOurs(scratch, subject, mode);
  expect(run.observed).toEqual({ stdout, status, stderr: '' });
  expect(stdout).not.toBe('');
  const translated = run.report?.subs.filter(({ name }) => name.startsWith('Faster::Awk::Program'));
  expectNative({ ...run, report: { compiled: 0, subs: translated ?? [] } });
}

test.for(COMPUTING)('$name computes natively', ({ name, testSize }, context) =>
  expectNativeAsGawk(context, { program: `BEGIN { n = ${testSize} }\n${workload(name)}` }, 'sync'),
);

test.for(READING)('$name reads natively', ({ name }, context) =>
  expectNativeAsGawk(context, { program: workload(name), input: accessLog(1_000_000) }, 'sync'),
);

test('whole numbers that outgrow a double in a hot loop are rounded', (context) => {
  const program = `BEGIN { for (i = 1; i < 60000; i++) { x += i * i * i; a[i % 50] += x; y = (y * 1103515245 + 12345) % 2^31 }
    print x, a[7], y }`;
  return expectNativeAsGawk(context, { program }, 'sync');
});
