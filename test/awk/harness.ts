// Runs awk programs on gawk and on our translation. Going round the command spares starting Node for each.
import { mkdirSync, writeFileSync } from 'node:fs';
import { execa } from 'execa';
import { bytesOf } from '../../cli/awk/source.js';
import { translate } from '../../cli/awk/translate.js';
import { cleanEnv, perlFile, runJit, type Mode, type Scratch } from '../support/index.js';

export interface Case {
  program: string;
  /** Bytes, one character each. */
  input?: string;
  locale?: string;
}

export function translated(program: string): string {
  return translate([{ name: 'test', text: bytesOf(program) }], { embedded: false, preset: [], operands: [] });
}

function freshDirectory(scratch: Scratch): string {
  const path = scratch.freshPath('d');
  mkdirSync(path);
  return path;
}

export async function runOurs(scratch: Scratch, { program, input, locale }: Case, mode: Mode = 'off') {
  return runJit(scratch, perlFile(scratch, 'use Faster::Awk; Faster::Awk::main();'), {
    args: [perlFile(scratch, translated(program)), '0'],
    input: Buffer.from(input ?? '', 'latin1'),
    env: { LC_ALL: locale ?? 'C.UTF-8' },
    cwd: freshDirectory(scratch),
    mode,
  });
}

export async function runGawk(scratch: Scratch, { program, input, locale }: Case) {
  const path = scratch.freshPath('awk');
  writeFileSync(path, program);
  const result = await execa('gawk', ['-f', path], {
    input: Buffer.from(input ?? '', 'latin1'),
    env: { ...cleanEnv(), LC_ALL: locale ?? 'C.UTF-8' },
    cwd: freshDirectory(scratch),
    encoding: 'latin1',
    stripFinalNewline: false,
    reject: false,
    timeout: 30_000,
  });
  return { stdout: result.stdout, status: result.exitCode, stderr: result.stderr };
}
