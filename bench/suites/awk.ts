// `faster awk` beside gawk and mawk: the whole command, Node's start included, warm cache, default mode.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { accessLog, COMPUTING, READING } from '../awk-programs.js';
import { CLI, WORKLOADS, type Context, type Suite } from '../context.js';
import { race } from '../measure.js';
import { columnValues, geometricMean, type Row, type Table } from '../results.js';

const LOG_BYTES = 100_000_000;
/** gawk is quickest in this locale. */
const LOCALE = { LC_ALL: 'C' };

async function measure(context: Context, name: string, args: readonly string[]): Promise<Row> {
  const words = ['-f', join(WORKLOADS, 'awk', `${name}.awk`), ...args];
  const env = { ...LOCALE, FASTER_CACHE: context.cache, OMP_NUM_THREADS: '1' };
  const ours = { argv: [process.execPath, CLI, 'awk', ...words], env };
  await context.warm(ours);
  const { gawk, mawk, faster } = await race(
    { gawk: { argv: ['gawk', ...words], env: LOCALE }, mawk: { argv: ['mawk', ...words], env: LOCALE }, faster: ours },
    context.rounds(3),
  );
  return { name, values: [gawk, mawk, faster, gawk / faster, mawk / faster] };
}

function table(title: string, rows: Row[], rival: string, atLeast: number): Table[] {
  if (rows.length === 0) return [];
  const columns = [
    ...['gawk', 'mawk', 'faster awk'].map((title) => ({ title, unit: ' s' })),
    ...['over gawk', 'over mawk'].map((title) => ({ title, unit: '×' })),
  ];
  const gains = columnValues({ columns, rows }, `over ${rival}`);
  const figures = [
    { label: `times faster than ${rival}, geometric mean`, value: geometricMean(gains), target: { atLeast } },
    { label: `times faster than ${rival}, least`, value: Math.min(...gains) },
  ];
  return [{ title, columns, rows, figures }];
}

export const awk: Suite = {
  name: 'awk',
  description: 'awk programs beside gawk and mawk',
  async run(context) {
    const computing = await context.each(COMPUTING, ({ name, size }) => measure(context, name, ['-v', `n=${size}`]));
    const log = join(context.dir, 'access.log');
    if (READING.some(({ name }) => context.selects(name))) writeFileSync(log, accessLog(LOG_BYTES));
    const reading = await context.each(READING, ({ name }) => measure(context, name, [log]));
    return [
      ...table('awk: programs that compute', computing, 'mawk', 3),
      ...table('awk: splitting and aggregating 100 MB', reading, 'gawk', 1),
    ];
  },
};
