// The kernels at their large size, against their twins in C and Lua.
import type { Context, Suite } from '../context.js';
import { listKernels, variantsOf } from '../kernels.js';
import { peakMemory, race, type Command } from '../measure.js';
import { columnValues, geometricMean, type Table } from '../results.js';
import { threadsTable } from '../threads.js';

const PARALLEL_KERNELS = ['mandelbrot', 'matmul', 'spectral-norm', 'heat'];
const MEMORY_TARGET = 1.3;
/** How much faster than the C twin's a cost may grow and still count as growing alike. */
const GROWTH_TOLERANCE = 1.25;

async function timeTable(context: Context): Promise<Table> {
  const rows = await context.each(listKernels(), async (kernel) => {
    const all = await variantsOf(context, kernel, kernel.largeSize);
    await context.warm(all.typed);
    await context.warm(all.plain);
    const commands = { c: all.c, lua: all.lua, typed: all.typed, plain: all.plain };
    const { c, lua, typed, plain } = await race(commands, context.rounds(5));
    const ratios = [typed / c, plain / c, lua / c, typed / lua, plain / typed];
    return { name: kernel.name, values: [c, lua, typed, plain, ...ratios] };
  });
  const columns = [
    ...['C', 'LuaJIT', 'typed', 'plain'].map((title) => ({ title, unit: ' s' })),
    ...['typed/C', 'plain/C', 'LuaJIT/C', 'typed/LuaJIT', 'plain/typed'].map((title) => ({ title, unit: '×' })),
  ];
  const ratios = (title: string): number[] => columnValues({ columns, rows }, title);
  const mean = (title: string): number => geometricMean(ratios(title));
  return {
    title: 'Kernels at their large size, one thread',
    columns,
    rows,
    figures: [
      { label: 'typed against C, geometric mean', value: mean('typed/C'), target: { atMost: 1.5 } },
      { label: 'typed against C, worst', value: Math.max(...ratios('typed/C')), target: { atMost: 3 } },
      { label: 'typed against LuaJIT, geometric mean', value: mean('typed/LuaJIT'), target: { under: 1 } },
      { label: 'plain against typed, geometric mean', value: mean('plain/typed'), target: { atMost: 1.25 } },
    ],
  };
}

/**
 * Stock perl needs minutes at these sizes. Its peak after a few seconds is a lower bound, which can only count against
 * us, so it is run to its end only when that bound would miss the target.
 */
async function stockPeak(context: Context, stock: Command, ours: number): Promise<number> {
  const early = await peakMemory(stock, 3);
  return ours / early <= MEMORY_TARGET || context.quick ? early : peakMemory(stock);
}

async function memoryTable(context: Context): Promise<Table> {
  const rows = await context.each(listKernels(), async (kernel) => {
    const commands = await variantsOf(context, kernel, kernel.largeSize);
    await context.warm(commands.typed);
    await context.warm(commands.plain);
    const [typed, plain] = [await peakMemory(commands.typed), await peakMemory(commands.plain)];
    const stockTyped = await stockPeak(context, commands.stockTyped, typed);
    const stockPlain = await stockPeak(context, commands.stockPlain, plain);
    const values = [stockTyped, stockPlain, typed, plain, typed / stockTyped, plain / stockPlain];
    return { name: kernel.name, values };
  });
  const worst = Math.max(...rows.flatMap(({ values }) => values.slice(-2)));
  return {
    title: 'Peak memory against stock perl',
    columns: [
      ...['stock typed', 'stock plain', 'ours typed', 'ours plain'].map((title) => ({ title, unit: ' MB' })),
      ...['typed', 'plain'].map((title) => ({ title, unit: '×' })),
    ],
    rows,
    figures: [{ label: 'worst', value: worst, target: { atMost: MEMORY_TARGET } }],
  };
}

async function growthTable(context: Context): Promise<Table> {
  const growing = listKernels().flatMap(({ tenthSize, ...kernel }) => (tenthSize ? [{ ...kernel, tenthSize }] : []));
  const rows = await context.each(growing, async (kernel) => {
    const costs = async (size: string): Promise<number[]> => {
      const { typed, c } = await variantsOf(context, kernel, size);
      await context.warm(typed);
      const time = await race({ c, typed }, context.rounds(3));
      return [time.typed, time.c, await peakMemory(typed), await peakMemory(c)];
    };
    const [small, big] = [await costs(kernel.tenthSize), await costs(kernel.largeSize)];
    return { name: kernel.name, values: big.map((cost, index) => cost / small[index]) };
  });
  const worst = (index: number): number => Math.max(...rows.map(({ values }) => values[index] / values[index + 1]));
  return {
    title: 'Growth with ten times the data',
    columns: ['our time', "C's time", 'our memory', "C's memory"].map((title) => ({ title, unit: '×' })),
    rows,
    figures: [
      { label: "growth of time against C's, worst", value: worst(0), target: { atMost: GROWTH_TOLERANCE } },
      { label: "growth of memory against C's, worst", value: worst(2), target: { atMost: GROWTH_TOLERANCE } },
    ],
  };
}

export const large: Suite = {
  name: 'large',
  description: 'the kernels at their large size, against C and LuaJIT',
  run: async (context) => [await timeTable(context)],
};

export const threads: Suite = {
  name: 'threads',
  description: 'two threads against one, at the large size',
  async run(context) {
    const parallel = listKernels().filter(({ name }) => PARALLEL_KERNELS.includes(name));
    return [await threadsTable(context, parallel, 1.7)];
  },
};

export const memory: Suite = {
  name: 'memory',
  description: 'peak memory at the large size',
  run: async (context) => [await memoryTable(context)],
};

export const growth: Suite = {
  name: 'growth',
  description: 'time and memory with ten times the data',
  run: async (context) => [await growthTable(context)],
};
