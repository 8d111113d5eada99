// Edits reach every worker of a real server under load.
import { cpSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test, vi } from 'vitest';
import { Server } from '../../bench/server.js';
import { CLI } from '../support/paths.js';
import { useScratch } from '../support/scratch.js';
import { PATIENCE } from '../watch/session.js';
import { FIXTURES, KINDS, needServer, sharing } from './servers.js';

const scratch = useScratch();
const SAVES = 4;

test.for(KINDS)('$name', async (kind, context) => {
  needServer(context, kind);
  const cwd = scratch.freshPath('app');
  cpSync(FIXTURES, cwd, { recursive: true });
  const app = kind.framework === 'psgi' ? 'pair.psgi' : 'pair.pl';
  const server = await Server.start((address) => ({
    argv: [process.execPath, CLI, 'watch', '--', ...kind.argv(app, address)],
    env: { FASTER_CACHE: scratch.cache, PERL5LIB: 'lib' },
    cwd,
  }));
  onTestFinished(() => server.stop());

  const edit = (name: string, from: string, to: string): void =>
    writeFileSync(join(cwd, name), readFileSync(join(cwd, name), 'utf8').replaceAll(from, to));
  const everyWorkerAnswers = async (version: number): Promise<void> => {
    const workers = new Set<string>();
    await vi.waitFor(async () => {
      for (const answer of await Promise.all(Array.from({ length: 6 }, () => server.get('/')))) {
        expect.soft(answer).toMatch(/^200 /);
        if (answer.endsWith(` h${version} v${version} 4003 v${version}`)) workers.add(answer.split(' ')[1]);
      }
      expect(workers.size, server.stderr).toBeGreaterThanOrEqual(kind.workers);
    }, PATIENCE);
  };
  await everyWorkerAnswers(0);

  let editing = true;
  const loading = (async () => {
    const loads = [];
    while (editing) loads.push(await server.load('/', 1, 4, sharing(kind)));
    return loads;
  })();
  try {
    for (let version = 1; version <= SAVES; version++) {
      edit('lib/Pair.pm', `'v${version - 1}'`, `'v${version}'`);
      edit(app, `'h${version - 1}'`, `'h${version}'`);
      await everyWorkerAnswers(version);
    }
  } finally {
    editing = false;
  }
  for (const { requests, failed } of await loading) expect([requests > 0, failed], server.stderr).toEqual([true, 0]);
  expect(server.stderr).toMatch(/^faster: .*swapped .*Pair::first, Pair::second/m);
  expect(server.stderr).not.toMatch(/mixed|restart needed|old code/);
});
