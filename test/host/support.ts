import { symlinkSync, mkdirSync } from 'node:fs';
import { join } from 'node:path';
import { execa, execaSync, type Options } from 'execa';
import { cleanEnv, CLI, TIME_LIMIT, type Scratch } from '../support/index.js';

export type Env = Record<string, string | undefined>;

export function run(scratch: Scratch, [file, ...args]: readonly string[], env: Env = {}, options: Options = {}) {
  return execa(file, args, {
    cwd: scratch.dir,
    env: { ...cleanEnv(), FASTER_CACHE: scratch.cache, TMPDIR: scratch.dir, ...env },
    extendEnv: false,
    stdin: 'ignore',
    reject: false,
    timeout: TIME_LIMIT,
    ...options,
  }) as Promise<{ stdout: string; stderr: string; exitCode?: number; signal?: string }>;
}

export const faster = (scratch: Scratch, args: readonly string[], env: Env = {}) =>
  run(scratch, [process.execPath, CLI, ...args], env);

/** A PATH on which there are only these commands. */
export function pathWith(scratch: Scratch, ...commands: string[]): string {
  const directory = scratch.freshPath('bin');
  mkdirSync(directory);
  for (const command of commands) {
    symlinkSync(execaSync('sh', ['-c', 'command -v "$1"', 'sh', command]).stdout, join(directory, command));
  }
  return directory;
}

/** Makes a tree read-only, and returns the options that run a command as a user who cannot write to it. */
export function lockAgainstWriting(scratch: Scratch, directory: string): Options {
  execaSync('chmod', ['a+rx', scratch.dir]);
  execaSync('chmod', ['-R', 'a-w', directory]);
  return process.getuid?.() === 0 ? { uid: 65534, gid: 65534 } : {};
}

export const unlock = (directory: string): void => void execaSync('chmod', ['-R', 'u+w', directory], { reject: false });

export const HOT_PROGRAM = `use strict;
sub triangle { my ($n) = @_; my $sum = 0; for my $i (1 .. $n) { $sum += $i } return $sum }
my $total = 0;
$total += triangle(100) for 1 .. 20_000;
print "$total\\n";
`;
export const HOT_OUTPUT = '101000000';
