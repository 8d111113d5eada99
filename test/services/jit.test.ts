// PERL5OPT=-MFaster on a real server: the same answers, from native code that new workers find in the cache.
import { mkdirSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { Server } from '../../bench/server.js';
import { ROOT, RUNTIME_LIB } from '../support/paths.js';
import { nativeEntries, type Report } from '../support/run.js';
import { Scratch } from '../support/scratch.js';
import { FIXTURES, KINDS, needServer, sharing, type Kind } from './servers.js';

const SERVICE = join(ROOT, 'bench/workloads/service');
const HOT = ['Service::Quote::simulate_interest', 'Service::Suggest::distance'];
const PATHS = [1, 2, 3, 4, 5, 6, 7, 8].flatMap((n) => [
  `/quote?seed=${n}`,
  `/suggest?q=${'seaboard'.slice(0, n)}`,
  '/hello',
]);

/** The answers to PATHS, asked for all at once, and then again after wrk has had its turn. */
async function serve(
  kind: Kind,
  cwd: string,
  lib: string,
  env: Record<string, string>,
  wrk = false,
): Promise<string[]> {
  const app = kind.framework === 'psgi' ? join(SERVICE, 'app.psgi') : join(FIXTURES, 'api.pl');
  const server = await Server.start((address) => ({
    argv: kind.argv(app, address),
    env: { PERL5LIB: `${lib}:${SERVICE}/lib`, ...env },
    cwd,
  }));
  try {
    const ask = (): Promise<string[]> => Promise.all(PATHS.map((path) => server.get(path)));
    const first = await ask();
    if (wrk) expect((await server.load('/quote', 1, 3, sharing(kind))).failed, server.stderr).toBe(0);
    return [...first, ...(await ask())];
  } finally {
    await server.stop(kind.graceful);
  }
}

test.for(KINDS)('$name', async (kind, context) => {
  needServer(context, kind);
  const scratch = new Scratch();
  context.onTestFinished(() => scratch.dispose());
  const expected = await serve(kind, scratch.dir, join(ROOT, 'bench/workloads/baseline'), {});
  expect(expected.filter((answer) => !answer.startsWith('200 '))).toEqual([]);

  const run = async (settings: Record<string, string>): Promise<Report[]> => {
    const reports = scratch.freshPath('reports');
    mkdirSync(reports);
    const env = { PERL5OPT: '-MFaster', FASTER_CACHE: scratch.cache, FASTER_REPORT: `${reports}/%p`, ...settings };
    expect(await serve(kind, scratch.dir, RUNTIME_LIB, env, !settings.FASTER_MODE)).toEqual(expected);
    return readdirSync(reports).map((name) => JSON.parse(readFileSync(join(reports, name), 'utf8')) as Report);
  };
  const expectNative = (reports: Report[]): void => {
    for (const name of HOT)
      expect(
        reports.some((report) => nativeEntries(report, name) > 0),
        name,
      ).toBe(true);
  };

  expectNative(await run({ FASTER_MODE: 'sync' }));

  // New workers start warm: with no Node to run a daemon, native code can only come from the cache.
  await scratch.stopDaemon();
  expectNative(await run({ FASTER_NODE: join(scratch.dir, 'no-node') }));
});
