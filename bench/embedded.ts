// The Node process that the addon suite measures: `eval CODE ARGS`, `calls ROUNDS` or `memory CALLS`.
import { setTimeout as sleep } from 'node:timers/promises';
import { Worker } from 'node:worker_threads';
import { Perl } from '../addon/index.js';
import { median } from './results.js';

const CALLS_A_ROUND = 1000;
const WARMING_CALLS = 1_000_000;
const CALLS_A_COLLECTION = 100_000;
const ECHO = `const { parentPort } = require('node:worker_threads');
  parentPort.on('message', (value) => parentPort.postMessage(value));`;

async function microseconds(call: (value: number) => Promise<unknown>): Promise<number> {
  const start = performance.now();
  for (let index = 0; index < CALLS_A_ROUND; index++) await call(index);
  return ((performance.now() - start) * 1000) / CALLS_A_ROUND;
}

async function latencies(perl: Perl, rounds: number): Promise<number[]> {
  const worker = new Worker(ECHO, { eval: true });
  let answered: (value: unknown) => void;
  worker.on('message', (value) => answered(value));
  const viaWorker = (value: number): Promise<unknown> =>
    new Promise((resolve) => {
      answered = resolve;
      worker.postMessage(value);
    });
  await perl.eval('sub echo { $_[0] }');
  const times: number[][] = [[], []];
  for (let round = 0; round < rounds; round++) {
    times[0].push(await microseconds(viaWorker));
    times[1].push(await microseconds((value) => perl.call('echo', value)));
  }
  await worker.terminate();
  return times.map(median);
}

async function residentMemory(perl: Perl, calls: number): Promise<number[]> {
  await perl.eval('sub echo { $_[0] } sub make { bless [], "Thing" } sub apply { $_[0]->(1) } sub fail { die "no" }');
  const kinds = [
    (index: number) => perl.call('echo', { index, text: `é${index}`, list: [1.5, null], bytes: Buffer.alloc(8) }),
    () => perl.call('make'),
    (index: number) => perl.call('apply', () => index),
    () => perl.call('fail').catch(() => {}),
  ];
  const after = async (count: number): Promise<number> => {
    for (let index = 1; index <= count; index++) {
      await kinds[index % kinds.length](index);
      // Dropped handles hold memory until a full collection, so the peak would depend on when V8 chose to run one.
      if (index % CALLS_A_COLLECTION === 0) for (let round = 0; round < 3; round++) await sleep(50, globalThis.gc?.());
    }
    return process.memoryUsage.rss() / 2 ** 20;
  };
  // V8 and malloc take this long to grow to their working size.
  return [await after(WARMING_CALLS), await after(calls)];
}

const [action, argument, ...args] = process.argv.slice(2);
const perl = await Perl.start();
if (action === 'eval') {
  await perl.call(await perl.eval('sub { @ARGV = @_ }'), ...args);
  await perl.eval(argument);
} else {
  console.log(JSON.stringify(await (action === 'calls' ? latencies : residentMemory)(perl, Number(argument))));
}
await perl.close();
