// One Starman worker under wrk, with and without PERL5OPT=-MFaster.
import { join } from 'node:path';
import { RUNTIME_LIB, WORKLOADS, type Context, type Suite } from '../context.js';
import type { Command } from '../measure.js';
import { median, type Table } from '../results.js';
import { childrenOf, residentMegabytes, Server, type Load } from '../server.js';

const ROUTES = [
  { name: '/quote', path: '/quote', atLeast: 5 },
  { name: '/suggest', path: '/suggest?q=firefly', atLeast: 5 },
  { name: '/hello', path: '/hello', atLeast: 0.97 },
];
const MIXED = ['-s', join(WORKLOADS, 'service/mixed.lua')];
const SECONDS = 2;
const WARM_UP_SECONDS = 4;

type Settings = Pick<Command, 'env' | 'after'>;

function settingsOf(context: Context): Record<'stock' | 'ours' | 'cold', Settings> {
  const ours = { argv: [], env: { FASTER_CACHE: context.cache, PERL5LIB: RUNTIME_LIB, PERL5OPT: '-MFaster' } };
  return { stock: { env: { PERL5LIB: join(WORKLOADS, 'baseline') } }, ours, cold: context.cold(ours) };
}

async function withServer<T>({ env, after }: Settings, use: (server: Server) => Promise<T>): Promise<T> {
  const options = ['--workers', '1', '--max-requests', '1000000000', join(WORKLOADS, 'service/app.psgi')];
  const server = await Server.start((address) => ({ argv: ['starman', '--listen', address, ...options], env }));
  try {
    return await use(server);
  } finally {
    await server.stop();
    await after?.();
  }
}

async function load(server: Server, path: string, seconds: number, options?: readonly string[]): Promise<Load> {
  const result = await server.load(path, seconds, 1, options);
  if (result.failed > 0) throw new Error(`${result.failed} requests failed: ${server.stderr.slice(-300)}`);
  return result;
}

const workerMemory = (server: Server): number => residentMegabytes(childrenOf(server.pid)[0]);

async function throughput(context: Context, stock: Server, ours: Server): Promise<Table> {
  const rows = await context.each(ROUTES, async ({ name, path, atLeast }) => {
    await context.warmWith(() => load(ours, path, SECONDS));
    const rates: number[][] = [[], []];
    for (let round = 0; round < context.rounds(5); round++) {
      for (const side of [round % 2, 1 - (round % 2)]) {
        rates[side].push((await load([stock, ours][side], path, SECONDS)).perSecond);
      }
    }
    const [expected, actual] = [await stock.get(path), await ours.get(path)];
    if (actual !== expected) throw new Error(`answered ${actual}, but stock perl answered ${expected}`);
    const [before, after] = rates.map(median);
    return { name, values: [before, after, after / before], atLeast };
  });
  return {
    title: 'Service: requests a second against stock perl',
    columns: [
      { title: 'stock', unit: '/s' },
      { title: 'ours', unit: '/s' },
      { title: 'gain', unit: '×' },
    ],
    rows: rows.map(({ name, values }) => ({ name, values })),
    figures: rows.map(({ name, values, atLeast }) => ({ label: name, value: values[2], target: { atLeast } })),
  };
}

async function memory(context: Context, stock: Server, ours: Server): Promise<Table[]> {
  return context.each([{ name: 'memory' }], async () => {
    const total = context.quick ? 50_000 : 1_000_000;
    const serve = async (count: number): Promise<number> => {
      for (let served = 0; served < count;) served += (await load(ours, '/', SECONDS, MIXED)).requests;
      return workerMemory(ours);
    };
    await load(stock, '/', SECONDS, MIXED);
    const [base, early, late] = [workerMemory(stock), await serve(total / 10), await serve(total - total / 10)];
    const requests = total.toLocaleString('en');
    return {
      title: 'Service: resident memory of a worker',
      columns: [{ title: 'memory', unit: ' MB' }],
      rows: [
        { name: 'stock', values: [base] },
        { name: 'ours, after a tenth of the requests', values: [early] },
        { name: `ours, after ${requests} requests`, values: [late] },
      ],
      figures: [
        { label: 'more than stock', value: late - base, unit: ' MB', target: { atMost: 5 } },
        { label: 'growth after the first tenth', value: late - early, unit: ' MB', target: { atMost: 0.5 } },
      ],
    };
  });
}

async function warmUp(context: Context): Promise<Table> {
  const { stock, cold } = settingsOf(context);
  const routes = ROUTES.map(({ name, path }) => ({ name: `warm-up ${name}`, path }));
  const rows = await context.each(routes, async ({ name, path }) => {
    const p99 = (settings: Settings): Promise<number> =>
      withServer(settings, async (server) => (await load(server, path, WARM_UP_SECONDS)).p99);
    const times: number[][] = [];
    for (let round = 0; round < context.rounds(3); round++) times.push([await p99(stock), await p99(cold)]);
    const [before, after] = [0, 1].map((side) => median(times.map((pair) => pair[side])));
    return { name, values: [before, after, after / before] };
  });
  return {
    title: `Service: 99th percentile of latency in the first ${WARM_UP_SECONDS} s on a cold cache`,
    columns: [
      { title: 'stock', unit: ' ms' },
      { title: 'ours', unit: ' ms' },
      { title: 'ours/stock', unit: '×' },
    ],
    rows,
    figures: [{ label: 'worst', value: Math.max(...rows.map(({ values }) => values[2])), target: { atMost: 1.1 } }],
  };
}

export const service: Suite = {
  name: 'service',
  description: 'a JSON API on Starman under wrk',
  async run(context) {
    const settings = settingsOf(context);
    const warm = await withServer(settings.stock, (stock) =>
      withServer(settings.ours, async (ours) => [
        await throughput(context, stock, ours),
        ...(await memory(context, stock, ours)),
      ]),
    );
    return [...warm, await warmUp(context)];
  },
};
