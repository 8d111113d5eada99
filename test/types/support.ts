import { cpSync, existsSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'vitest';
import { CLI, ROOT, RUNTIME_LIB, runStock, type Observed, type RunOptions, type Scratch } from '../support/index.js';

/** The checker in C, and the one in Perl for machines where the runtime cannot be built. */
export const CHECKERS = ['runtime', 'portable'] as const;
export type Checker = (typeof CHECKERS)[number];

function unbuiltLibrary(scratch: Scratch): string {
  const library = join(scratch.dir, 'unbuilt/runtime/lib');
  for (const part of existsSync(library) ? [] : ['runtime/lib', 'runtime/build.pl']) {
    cpSync(join(ROOT, part), join(scratch.dir, 'unbuilt', part), { recursive: true });
  }
  return library;
}

/** Runs `source` as the file prog.pl, with no `use Faster` and the JIT off. */
export function runTyped(scratch: Scratch, source: string, checker: Checker = 'runtime', options: RunOptions = {}) {
  scratch.write('prog.pl', source);
  const library = checker === 'runtime' ? RUNTIME_LIB : unbuiltLibrary(scratch);
  return runStock('prog.pl', {
    ...options,
    cwd: scratch.dir,
    switches: [`-I${library}`, '-Ilib', ...(options.switches ?? [])],
    env: { FASTER_MODE: 'off', FASTER_CACHE: scratch.cache, FASTER_CC: 'no-such-compiler', ...options.env },
  });
}

/** What a program prints that ends well and warns of nothing. */
export async function output(scratch: Scratch, source: string, checker: Checker = 'runtime'): Promise<string> {
  const { stdout, stderr, status } = await runTyped(scratch, source, checker);
  expect({ stderr, status }).toEqual({ stderr: '', status: 0 });
  return stdout;
}

/** Perl: `verdict { CODE }` is "ok", or the code of the error. */
export const VERDICT = String.raw`sub verdict (&) { eval { $_[0]->(); 1 } ? 'ok' : $@ =~ /ERROR (\w+)/ ? $1 : $@ }`;

export function runCommand(scratch: Scratch, args: string[], options: RunOptions = {}, cli = CLI): Promise<Observed> {
  const env = { FASTER_CACHE: scratch.cache, ...options.env };
  return runStock(cli, { cwd: scratch.dir, ...options, perl: process.execPath, args, env });
}
