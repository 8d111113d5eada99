// What code that is not hot pays for having the JIT loaded.
import { join } from 'node:path';
import { execa } from 'execa';
import { WORKLOADS, type Context, type Suite } from '../context.js';
import { race } from '../measure.js';
import type { Table } from '../results.js';

const COLUMNS = [
  { title: 'stock', unit: ' ms' },
  { title: 'ours', unit: ' ms' },
  { title: 'ours/stock', unit: '×' },
];

async function compare(context: Context, stockArgs: string[], ourArgs: string[], rounds: number): Promise<number[]> {
  const commands = { stock: context.stock(stockArgs), ours: context.faster(ourArgs) };
  await context.warm(commands.ours);
  const { stock, ours } = await race(commands, context.rounds(rounds));
  return [stock * 1000, ours * 1000, ours / stock];
}

async function emptyProgramTable(context: Context): Promise<Table> {
  const rows = await context.each([{ name: '-e1' }], async ({ name }) => ({
    name,
    values: await compare(context, ['-MFcntl', '-e1'], ['-e1'], 200),
  }));
  const figures = rows.map(({ values }) => ({ label: 'start-up', value: values[2], target: { atMost: 2 } }));
  return { title: 'perl -MFaster -e1 against perl -MFcntl -e1', columns: COLUMNS, rows, figures };
}

async function shortCommandsTable(context: Context): Promise<Table> {
  const { stdout: pod } = await execa('perl', ['-MConfig', '-e', 'print "$Config{privlibexp}/Getopt/Long.pm"']);
  const commands = [
    { name: 'perltidy', args: ['-S', 'perltidy', '-npro', '-st', '-se', join(WORKLOADS, 'programs/raytracer.pl')] },
    { name: 'pod2text', args: ['-S', 'pod2text', pod] },
    { name: 'load Mojolicious', args: ['-MMojolicious', '-e1'] },
  ];
  const rows = await context.each(commands, async ({ name, args }) => ({
    name,
    values: await compare(context, args, args, 25),
  }));
  const worst = Math.max(...rows.map(({ values }) => values[2]));
  const figures = [{ label: 'worst', value: worst, target: { atMost: 1.05 } }];
  return { title: 'Short commands', columns: COLUMNS, rows, figures };
}

export const startup: Suite = {
  name: 'startup',
  description: 'start-up and short commands',
  run: async (context) => [await emptyProgramTable(context), await shortCommandsTable(context)],
};
