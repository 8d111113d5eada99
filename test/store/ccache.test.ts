import { once } from 'node:events';
import { createServer, type AddressInfo } from 'node:net';
import { expect, test } from 'vitest';
import { needCommand } from '../support/index.js';
import { Site, until } from './site.js';

/** By default ccache gives the server 100 ms to answer. */
const PATIENT = 'connect-timeout=20000|operation-timeout=20000';

async function freePort(): Promise<number> {
  const server = createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  const { port } = server.address() as AddressInfo;
  await once(server.close(), 'close');
  return port;
}

test('through ccache and Redis, a second machine with empty caches compiles nothing', async (context) => {
  needCommand(context, 'ccache', 'ccache');
  needCommand(context, 'redis-server', 'redis-server');
  const server = new Site();
  const port = await freePort();
  const settings = ['--bind', '127.0.0.1', '--port', String(port), '--save', '', '--logfile', 'redis.log'];
  void server.run('redis-server', settings);
  await until(() => server.read('redis.log').includes('Ready to accept connections'));

  async function machine(order: string): Promise<Record<string, number>> {
    const site = new Site({ FASTER_CC: 'ccache gcc', CCACHE_REMOTE_STORAGE: `redis://127.0.0.1:${port}|${PATIENT}` });
    site.env.CCACHE_DIR = site.path('ccache');
    const lines = await site.lines(`await($_) for map { request($_, "unit $_") } ${order}; print find($_) for 1 .. 3`);
    expect(lines).toEqual(['unit 1', 'unit 2', 'unit 3']);
    const { stdout } = await site.run('ccache', ['--print-stats']);
    const rows = stdout.split('\n').map((row) => row.split('\t'));
    return Object.fromEntries(rows.map(([name, count]) => [name, Number(count)]));
  }

  expect(await machine('1, 2, 3')).toMatchObject({ cache_miss: 3 });
  const second = await machine('3, 1, 2');
  expect(second.cache_miss).toBe(0);
  expect(second.direct_cache_hit + second.preprocessed_cache_hit).toBe(3);
  expect(second.remote_storage_hit).toBeGreaterThanOrEqual(3);
});
