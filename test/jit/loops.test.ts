// Packed arrays, threads and vector code, compared with stock perl.
import { fileURLToPath } from 'node:url';
import { describe, expect, it } from 'vitest';
import { expectSameAsStock, runJit, runStock, useScratch, type JitRun } from '../support/index.js';

interface Note {
  kind: string;
  reason: string;
  line: number;
  packed?: boolean;
  vectorised?: boolean;
  parallel?: boolean;
}

const scratch = useScratch();
const program = (name: string): string => fileURLToPath(new URL(`loops/${name}.pl`, import.meta.url));
const withThreads = (count: number): Record<string, string> => ({ OMP_NUM_THREADS: String(count) });

function notesOf({ report }: JitRun, name: string): Note[] {
  const units = report?.subs.find((sub) => sub.name === `main::${name}`)?.units as { notes: Note[] }[] | undefined;
  return (units ?? []).flatMap(({ notes }) => notes);
}

function expectLoops(run: JitRun, names: readonly string[], property: 'packed' | 'vectorised' | 'parallel'): void {
  expect(names.filter((name) => !notesOf(run, name).some((note) => note[property]))).toEqual([]);
}

describe('threads', () => {
  it.each([
    ['reductions', ['collatz', 'wave', 'swing']],
    ['records', ['convolve']],
    ['stores', ['relax', 'flat', 'smooth']],
  ])('give the serial results at any count: %s', async (name, subs) => {
    const options = { args: [name] };
    const stock = await runStock(program('threads'), options);
    for (const count of [2, 1, 5]) {
      const run = await runJit(scratch, program('threads'), { ...options, env: withThreads(count) });
      expect(run.observed).toEqual(stock);
      expect(run.report?.threads).toBe(count);
      expectLoops(run, subs, 'parallel');
      if (name === 'reductions')
        expect(notesOf(run, 'ordered_sum')).toContainEqual(expect.objectContaining({ reason: 'loopFloatSum' }));
    }
  });

  it('follow a change to OMP_NUM_THREADS', async () => {
    const run = await expectSameAsStock(scratch, program('control'), { args: ['environment'], env: withThreads(1) });
    expect(run.report?.threads).toBe(3);
  });

  it('let a signal end a long loop', async () => {
    const run = await expectSameAsStock(scratch, program('control'), { args: ['alarm'], env: withThreads(2) });
    expect(run.report?.threads).toBe(2);
  });

  it('share a sum of floats where the scope allows it', async () => {
    const run = await expectSameAsStock(scratch, program('control'), { args: ['reassociate'], env: withThreads(2) });
    expectLoops(run, ['quarters'], 'parallel');
    expect(run.report?.threads).toBe(2);
  });
});

describe('packed arrays', () => {
  it('cannot be told from ordinary ones', async () => {
    const run = await expectSameAsStock(scratch, program('packed'), { args: ['packable'] });
    expectLoops(run, ['mix', 'grow', 'product', 'pascal', 'stack', 'observed'], 'packed');
  });

  it('are given up for arrays that are shared, blessed or hold other values', async () => {
    const run = await expectSameAsStock(scratch, program('packed'));
    expect(notesOf(run, 'mix').map(({ reason }) => reason)).toContain('packing');
  });
});
