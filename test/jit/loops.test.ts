// Packed arrays, threads and vector code, compared with stock perl.
import { fileURLToPath } from 'node:url';
import { execa } from 'execa';
import { describe, expect, it } from 'vitest';
import { UNIT_CFLAGS } from '../../jit/api.js';
import { compileUnit } from '../../jit/index.js';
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
      // Later runs begin with the units that the unusual inputs led to.
      if (count === 2) expectLoops(run, subs, 'parallel');
      if (name === 'reductions')
        expect(notesOf(run, 'ordered_sum')).toContainEqual(expect.objectContaining({ reason: 'loopFloatSum' }));
    }
  });

  it('compute the cells of a row ahead while the rows of a table are read', async () => {
    const run = await expectSameAsStock(scratch, program('threads'), { args: ['product'], env: withThreads(2) });
    expect(notesOf(run, 'product')).toContainEqual(expect.objectContaining({ packed: true, parallel: true }));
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

describe('vector loops', () => {
  it('give the results of one iteration after another', async () => {
    const run = await expectSameAsStock(scratch, program('vectors'), { env: withThreads(1) });
    expectLoops(run, ['blend', 'ratios', 'accumulate'], 'vectorised');
  });

  it('are each vectorised by the C compiler', async () => {
    const { report } = await runJit(scratch, program('vectors'), { env: { FASTER_EXPLAIN: '1' } });
    const units = report!.subs.flatMap(
      (sub) => (sub.units ?? []) as { key: string; payload?: string; notes: Note[] }[],
    );
    const claimed = units.filter(({ payload, notes }) => payload && notes.some(({ vectorised }) => vectorised));
    expect(claimed.length).toBeGreaterThan(0);
    const sources = claimed.map(
      ({ key, payload }) => compileUnit(typeof payload === 'string' ? payload : JSON.stringify(payload), { key }).c,
    );
    const source = ['#include "unit.h"', ...new Set(sources)].join('\n');
    const { stdout: perlFlags } = await execa('perl', [
      '-MConfig',
      '-e',
      'print "$Config{ccflags} -I$Config{archlibexp}/CORE"',
    ]);
    const include = fileURLToPath(new URL('../../runtime/include', import.meta.url));
    const flags = [
      ...perlFlags.split(/\s+/),
      ...UNIT_CFLAGS,
      '-march=native',
      `-I${include}`,
      '-fopt-info-vec-optimized',
      '-fno-ipa-icf',
    ];
    const { stderr } = await execa('gcc', [
      ...flags,
      '-S',
      '-o',
      scratch.freshPath('s'),
      scratch.write('units.c', source),
    ]);
    const reported = [...stderr.matchAll(/units\.c:(\d+):\d+: optimized: loop vectorized/g)].map((match) =>
      Number(match[1]),
    );
    const lines = source.split('\n');
    const starts = [...lines.keys()].filter((at) => lines[at].includes('omp simd'));
    const isReported = (start: number): boolean => {
      const end = lines.findIndex((line, at) => at > start && line.includes('if (failed) break;'));
      return reported.some((line) => line > start && line <= end);
    };
    expect(starts.length).toBeGreaterThan(2);
    expect(starts.filter((start) => !isReported(start)).map((start) => lines.slice(start, start + 20))).toEqual([]);
  });
});

it('finds the fields of records again after they have changed', async () => {
  await expectSameAsStock(scratch, program('records'), { native: ['main::attract'] });
});
