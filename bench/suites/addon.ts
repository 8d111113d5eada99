// Perl embedded in Node: the kernels, the cost of a call, and memory over many calls.
import { join } from 'node:path';
import { ROOT, type Context, type Suite } from '../context.js';
import { listKernels } from '../kernels.js';
import { runOnce, type Command } from '../measure.js';
import { columnValues, geometricMean, median, type Table } from '../results.js';

const GUEST = join(ROOT, 'dist/bench/embedded.js');

/** Both sides time the program from inside, since Node's start-up is longer than most compiled kernels. */
const TIMED = `require Time::HiRes; my $file = shift @ARGV; my $start = Time::HiRes::time();
  do $file; die $@ if $@; print STDERR Time::HiRes::time() - $start`;

function inNode(context: Context, ...args: string[]): Command {
  return { ...context.faster([]), argv: [process.execPath, '--expose-gc', GUEST, ...args] };
}

async function kernelsTable(context: Context): Promise<Table> {
  const kernels = listKernels()
    .filter(({ name }) => context.selects(name))
    .map(({ name, dir, size }) => ({ name, args: [join(dir, 'plain.pl'), size] }));
  await context.warmTogether(kernels.map(({ args }) => context.faster(['-e', TIMED, ...args])));
  const rows = await context.each(kernels, async ({ name, args }) => {
    const commands = [context.faster(['-e', TIMED, ...args]), inNode(context, 'eval', TIMED, ...args)];
    for (const command of commands) await context.warm(command);
    const [perlTimes, nodeTimes]: number[][] = [[], []];
    while (perlTimes.length < context.rounds(15)) {
      const [perl, node] = [await runOnce(commands[0]), await runOnce(commands[1])];
      if (perl.output !== node.output) throw new Error(`Node printed ${node.sample}, but perl printed ${perl.sample}`);
      perlTimes.push(Number(perl.stderr));
      nodeTimes.push(Number(node.stderr));
    }
    return { name, values: [median(perlTimes), median(nodeTimes), median(nodeTimes) / median(perlTimes)] };
  });
  const columns = [
    { title: 'perl', unit: ' s' },
    { title: 'Node', unit: ' s' },
    { title: 'Node/perl', unit: '×' },
  ];
  const mean = geometricMean(columnValues({ columns, rows }, 'Node/perl'));
  const figures = rows.length > 0 ? [{ label: 'geometric mean', value: mean, target: { atMost: 1.1 } }] : [];
  return { title: 'Kernels in Node against perl -MFaster', columns, rows, figures };
}

async function measured(context: Context, name: string, count: number): Promise<Table['rows']> {
  return context.each([{ name }], async () => {
    const { sample } = await runOnce(inNode(context, name, String(count)));
    return { name, values: JSON.parse(sample) as number[] };
  });
}

async function callTable(context: Context): Promise<Table> {
  const rows = await measured(context, 'calls', context.rounds(50));
  return {
    title: 'A trivial call against a worker_threads round trip',
    columns: ['worker', 'Perl'].map((title) => ({ title, unit: ' µs' })),
    rows,
    figures: rows.map(({ values }) => ({
      label: 'Perl/worker',
      value: values[1]! / values[0]!,
      target: { atMost: 2 },
    })),
  };
}

async function memoryTable(context: Context): Promise<Table> {
  const calls = context.rounds(1_000_000);
  const rows = await measured(context, 'memory', calls);
  return {
    title: `Resident memory before and after ${calls} calls with data, handles, callbacks and errors`,
    columns: ['before', 'after'].map((title) => ({ title, unit: ' MB' })),
    rows,
    figures: rows.map(({ values }) => ({ label: 'growth', value: values[1]! / values[0]!, target: { atMost: 1.05 } })),
  };
}

export const addon: Suite = {
  name: 'addon',
  description: 'Perl embedded in Node: kernels, call latency and memory',
  run: async (context) => [await kernelsTable(context), await callTable(context), await memoryTable(context)],
};
