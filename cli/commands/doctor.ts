import { mkdtempSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import type { Command } from 'commander';
import { describePerl, type PerlBuild } from '../../addon/native.js';
import { remove } from '../../cache/files.js';
import { CHECKS, fault, type Finding } from '../doctor/checks.js';

type Result = Finding & { name: string };

async function* examine(directory: string): AsyncGenerator<Result> {
  let perl: PerlBuild;
  try {
    perl = await describePerl();
  } catch (error) {
    const { stderr, message } = error as Error & { stderr?: string };
    const detail = (stderr || message).split('\n')[0];
    return yield { name: 'perl', ...fault(detail, 'put a complete perl 5.36 on PATH (Debian: perl)') };
  }
  yield { name: 'perl', status: 'ok', detail: `${perl.executable}, ${perl.abi}` };
  const passed = new Set<string>();
  for (const { name, needs, run } of CHECKS) {
    const lacking = needs.filter((need) => !passed.has(need)).join(' and ');
    const finding: Finding = lacking ? { status: 'skipped', detail: `needs ${lacking}` } : await run(perl, directory);
    if (finding.status === 'ok' || finding.status === 'warning') passed.add(name);
    yield { name, ...finding };
  }
}

function print({ status, name, detail, fix }: Result): void {
  console.log(`${(status === 'fault' ? 'FAULT' : status).padEnd(9)}${name.padEnd(10)}${detail}`);
  if (fix) console.log(`${'Fix:'.padStart(23)} ${fix}`);
}

export function define(command: Command): void {
  command
    .description(
      'Check perl, its headers, the compiler, OpenMP and the cache, and compile one sub. Exits 1 on a fault.',
    )
    .option('--json', 'print JSON')
    .action(async ({ json }: { json?: boolean }) => {
      const directory = mkdtempSync(join(tmpdir(), 'faster-doctor-'));
      const checks: Result[] = [];
      try {
        for await (const result of examine(directory)) {
          checks.push(result);
          if (!json) print(result);
        }
      } finally {
        remove(directory);
      }
      const ok = checks.every(({ status }) => status !== 'fault');
      if (json) console.log(JSON.stringify({ ok, checks }, null, 2));
      process.exitCode = ok ? 0 : 1;
    });
}
