import { chmodSync, mkdirSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { useScratch } from '../support/index.js';
import { faster, pathWith, type Env } from './support.js';

const scratch = useScratch();

async function doctor(env: Env) {
  const { stdout, exitCode } = await faster(scratch, ['doctor', '--json'], env);
  const { ok, checks } = JSON.parse(stdout);
  expect(exitCode).toBe(ok ? 0 : 1);
  return { ok, ...Object.fromEntries(checks.map((check) => [check.name, check])) };
}

const finding = (status: string, detail: RegExp, fix: RegExp) => ({
  status,
  detail: expect.stringMatching(detail),
  fix: expect.stringMatching(fix),
});

/** A compiler that runs `script` first. */
function wrapper(script: string): string {
  const path = scratch.write(`cc-${script.length}`, `#!/bin/sh\n${script}\nexec gcc "$@"\n`);
  chmodSync(path, 0o755);
  return path;
}

test('without perl', async () => {
  const { stdout, exitCode } = await faster(scratch, ['doctor'], { PATH: pathWith(scratch) });
  expect([exitCode, stdout]).toEqual([1, expect.stringMatching(/^FAULT +perl +perl was not found.*\n +Fix: .*PATH/)]);
});

test('without a compiler', async () => {
  expect(await doctor({ PATH: pathWith(scratch, 'perl') })).toMatchObject({
    ok: false,
    headers: { status: 'ok' },
    compiler: finding('fault', /was not found/, /Debian: gcc/),
    JIT: { status: 'skipped' },
  });
});

test('with a compiler that fails, and a cache that others can write to', async () => {
  const cache = join(scratch.dir, 'open');
  mkdirSync(cache);
  chmodSync(cache, 0o777);
  expect(
    await doctor({ FASTER_CC: wrapper('echo "cc: error: no licence" >&2; exit 1'), FASTER_CACHE: cache }),
  ).toMatchObject({
    compiler: finding('fault', /no licence/, /FASTER_CC/),
    cache: finding('fault', /only this user can write/, /chmod/),
  });
});
