// The kernels at their default size, against stock perl: whole process, warm cache, default mode, one thread.
import { join } from 'node:path';
import { execa } from 'execa';
import type { Context, Suite } from '../context.js';
import { listKernels, variantsOf, type Kernel } from '../kernels.js';
import { commandEnv, race } from '../measure.js';
import { columnValues, geometricMean, median, type Table } from '../results.js';

async function speedTable(context: Context): Promise<Table> {
  const rows = await context.each(listKernels(), async (kernel) => {
    const commands = await variantsOf(context, kernel, kernel.size);
    await context.warm(commands.typed);
    await context.warm(commands.plain);
    const { stockTyped, stockPlain, typed, plain, c, lua } = await race(commands, context.rounds(5));
    const gains = [stockTyped / typed, stockPlain / plain, stockPlain / c, stockPlain / lua];
    return { name: kernel.name, values: [stockTyped, stockPlain, typed, plain, ...gains] };
  });
  const columns = [
    ...['stock typed', 'stock plain', 'ours typed', 'ours plain'].map((title) => ({ title, unit: ' s' })),
    ...['typed', 'plain', 'C', 'LuaJIT'].map((title) => ({ title, unit: '×' })),
  ];
  const gains = (title: string): number[] => columnValues({ columns, rows }, title);
  return {
    title: 'Kernels: times faster than stock perl',
    columns,
    rows,
    figures: [
      { label: 'typed, geometric mean', value: geometricMean(gains('typed')), target: { atLeast: 20 } },
      { label: 'plain, geometric mean', value: geometricMean(gains('plain')), target: { atLeast: 20 } },
      { label: 'smallest gain', value: Math.min(...gains('typed'), ...gains('plain')), target: { atLeast: 5 } },
      { label: 'C, geometric mean', value: geometricMean(gains('C')) },
      { label: 'LuaJIT, geometric mean', value: geometricMean(gains('LuaJIT')) },
    ],
  };
}

/** What FASTER_VERBOSE=10 prints when a sub has been linked to a shared object. */
const WENT_NATIVE = /\.so\b/;
const COLD_LIMIT_MS = 20_000;

async function secondsToNative(context: Context, kernel: Kernel): Promise<number> {
  const command = context.cold(context.faster([join(kernel.dir, 'plain.pl'), kernel.largeSize]));
  const start = performance.now();
  const child = execa(command.argv[0], command.argv.slice(1), {
    env: { ...commandEnv(command), FASTER_VERBOSE: '10' },
    extendEnv: false,
    reject: false,
    timeout: COLD_LIMIT_MS,
  });
  let seconds: number | undefined;
  child.stderr.on('data', (chunk: Buffer) => {
    if (!WENT_NATIVE.test(chunk.toString())) return;
    seconds ??= (performance.now() - start) / 1000;
    child.kill('SIGKILL');
  });
  await child;
  await command.after?.();
  if (seconds === undefined) throw new Error('never went native on a cold cache');
  return seconds;
}

async function coldStartTable(context: Context): Promise<Table> {
  const rows = await context.each(listKernels(), async (kernel) => {
    const times: number[] = [];
    while (times.length < context.rounds(3)) times.push(await secondsToNative(context, kernel));
    return { name: kernel.name, values: [median(times)] };
  });
  const slowest = Math.max(...rows.map(({ values }) => values[0]));
  return {
    title: 'From start to the first native code, with an empty cache and no daemon',
    columns: [{ title: 'plain', unit: ' s' }],
    rows,
    figures: [{ label: 'slowest', value: slowest, unit: ' s', target: { atMost: 1.5 } }],
  };
}

export const kernels: Suite = {
  name: 'kernels',
  description: 'numeric kernels beside stock perl, C and LuaJIT',
  run: async (context) => [await speedTable(context)],
};

export const latency: Suite = {
  name: 'latency',
  description: 'how soon a kernel is native on an empty cache',
  run: async (context) => [await coldStartTable(context)],
};
