// `faster befunge` with the JIT against FASTER_MODE=off: the whole command, warm cache, default mode.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { CLI, WORKLOADS, type Suite } from '../context.js';
import { race, type Command } from '../measure.js';
import { geometricMean } from '../results.js';

/** Each program reads its size from standard input. */
const PROGRAMS: readonly { name: string; size: number }[] = [
  { name: 'bottles', size: 150_000 },
  { name: 'collatz', size: 8000 },
  { name: 'pointers', size: 150_000 },
  { name: 'sieve', size: 300_000 },
];

export const befunge: Suite = {
  name: 'befunge',
  description: 'Befunge programs with the JIT and without',
  async run(context) {
    const rows = await context.each(PROGRAMS, async ({ name, size }) => {
      const inputFile = join(context.dir, 'size');
      writeFileSync(inputFile, `${size}\n`);
      const argv = [process.execPath, CLI, 'befunge', join(WORKLOADS, 'befunge', `${name}.b98`)];
      const jit: Command = { argv, inputFile, env: { FASTER_CACHE: context.cache } };
      await context.warm(jit);
      const { off, on } = await race({ off: { ...jit, env: { FASTER_MODE: 'off' } }, on: jit }, context.rounds(3));
      return { name, values: [off, on, off / on] };
    });
    const gains = rows.map(({ values }) => values[2]);
    return [
      {
        title: 'Befunge: times faster than with FASTER_MODE=off',
        columns: [
          { title: 'off', unit: ' s' },
          { title: 'JIT', unit: ' s' },
          { title: 'gain', unit: '×' },
        ],
        rows,
        figures: [
          { label: 'geometric mean', value: geometricMean(gains), target: { atLeast: 10 } },
          { label: 'smallest gain', value: Math.min(...gains) },
        ],
      },
    ];
  },
};
