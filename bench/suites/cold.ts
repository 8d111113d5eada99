// The first run: an empty cache and no daemon, so profiling and compiling are paid for in full.
import { join } from 'node:path';
import type { Suite } from '../context.js';
import { listKernels } from '../kernels.js';
import { race } from '../measure.js';
import { listScripts } from './programs.js';

export const cold: Suite = {
  name: 'cold',
  description: 'every workload on an empty cache',
  async run(context) {
    const workloads = [
      ...listKernels().map(({ name, dir }) => ({ name, path: join(dir, 'plain.pl') })),
      ...['programs', 'libraries', 'more-libraries'].flatMap(listScripts),
    ];
    const rows = await context.each(workloads, async ({ name, path }) => {
      const commands = { stock: context.stock([path]), ours: context.cold(context.faster([path])) };
      const { stock, ours } = await race(commands, context.rounds(3));
      return { name, values: [stock, ours, ours / stock] };
    });
    const columns = [
      { title: 'stock', unit: ' s' },
      { title: 'ours', unit: ' s' },
      { title: 'ours/stock', unit: '×' },
    ];
    const worst = Math.max(...rows.map(({ values }) => values[2]));
    const figures = [{ label: 'worst', value: worst, target: { atMost: 1.1 } }];
    return [{ title: 'Time on a cold cache against stock perl', columns, rows, figures }];
  },
};
