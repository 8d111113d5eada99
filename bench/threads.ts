import type { Context } from './context.js';
import { onTwoThreads, variantsOf, type Kernel } from './kernels.js';
import { race } from './measure.js';
import type { Table } from './results.js';

/** Two threads against one, at the large size, where start-up is a negligible serial part. */
export async function threadsTable(context: Context, kernels: readonly Kernel[], atLeast: number): Promise<Table> {
  const rows = await context.each(kernels, async (kernel) => {
    const { typed, plain } = await variantsOf(context, kernel, kernel.largeSize);
    const commands = { typed, typedTwo: onTwoThreads(typed), plain, plainTwo: onTwoThreads(plain) };
    await context.warm(commands.typedTwo);
    await context.warm(commands.plainTwo);
    const time = await race(commands, context.rounds(5));
    const values = [time.typed, time.typedTwo, time.typed / time.typedTwo, time.plain / time.plainTwo];
    return { name: kernel.name, values };
  });
  return {
    title: 'Two threads against one',
    columns: [
      { title: 'typed, one', unit: ' s' },
      { title: 'typed, two', unit: ' s' },
      { title: 'typed gain', unit: '×' },
      { title: 'plain gain', unit: '×' },
    ],
    rows,
    figures: rows.map(({ name, values }) => ({ label: `${name}, typed`, value: values[2], target: { atLeast } })),
  };
}
