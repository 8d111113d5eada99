// Runs one Perl program on stock perl or with the JIT, and records all that a user could observe.
import { existsSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { execa } from 'execa';
import { RUNTIME_LIB } from './paths.js';
import type { Scratch } from './scratch.js';

export type Mode = 'auto' | 'sync' | 'eager' | 'off';

export interface RunOptions {
  /** Arguments of the program. */
  args?: readonly string[];
  /** Switches of perl itself, such as `-Ilib` or `-T`. */
  switches?: readonly string[];
  env?: Record<string, string | undefined>;
  cwd?: string;
  input?: string | Uint8Array;
  /** Default: the `perl` on PATH. */
  perl?: string;
  /** A command that runs perl, such as valgrind with its options. */
  wrapper?: readonly string[];
  /** Milliseconds. A program that runs longer is killed, and its status is 'timed out'. */
  timeout?: number;
}

export interface JitOptions extends RunOptions {
  /** Default: 'sync'. */
  mode?: Mode;
}

/** Streams are decoded as Latin-1, one character a byte, so that equal strings mean equal bytes. */
export interface Observed {
  stdout: string;
  stderr: string;
  /** The exit status, or the name of the signal that ended the program, or 'timed out'. */
  status: number | string;
}

export interface SubReport {
  name: string;
  file: string;
  line: number;
  state: string;
  entries: number;
  exits: number;
  threads?: number;
  reason?: string;
  [field: string]: unknown;
}

export interface Report {
  compiled: number;
  /** Builds that failed. Absent when none did. */
  failures?: { name: string; reason: string }[];
  subs: SubReport[];
  [field: string]: unknown;
}

export interface JitRun {
  observed: Observed;
  /** Undefined when the program wrote none, as after a crash or `exec`. */
  report: Report | undefined;
}

/** Only for telling a hang. A busy machine gives background compiles a tenth of a core, and a first run builds the runtime. */
export const TIME_LIMIT = 280_000;

/** The caller's environment without the settings that would change what a test measures. */
export function cleanEnv(): Record<string, string | undefined> {
  const inherited = Object.entries(process.env).filter(
    ([name]) => !/^(FASTER_|OMP_|GIT_|PERL5OPT$|PERL5LIB$|FORCE_COLOR$)/.test(name),
  );
  return Object.fromEntries(inherited);
}

export async function runStock(program: string, options: RunOptions = {}): Promise<Observed> {
  const [command, ...leading] = [...(options.wrapper ?? []), options.perl ?? 'perl', ...(options.switches ?? [])];
  const result = await execa(command, [...leading, program, ...(options.args ?? [])], {
    cwd: options.cwd,
    env: { ...cleanEnv(), ...options.env },
    extendEnv: false,
    input: options.input ?? '',
    encoding: 'buffer',
    stripFinalNewline: false,
    reject: false,
    timeout: options.timeout ?? TIME_LIMIT,
    killSignal: 'SIGKILL',
  });
  const status = result.timedOut ? 'timed out' : (result.signal ?? result.exitCode);
  // Two runs that both failed to start would otherwise compare as equal.
  if (status === undefined) throw new Error(result.shortMessage);
  const text = (bytes: Uint8Array): string => Buffer.from(bytes).toString('latin1');
  return { stdout: text(result.stdout), stderr: text(result.stderr), status };
}

export async function runJit(scratch: Scratch, program: string, options: JitOptions = {}): Promise<JitRun> {
  const reportPath = scratch.freshPath('json');
  const observed = await runStock(program, {
    ...options,
    switches: [`-I${RUNTIME_LIB}`, '-MFaster', ...(options.switches ?? [])],
    env: {
      FASTER_MODE: options.mode ?? 'sync',
      FASTER_CACHE: scratch.cache,
      FASTER_REPORT: reportPath,
      ...options.env,
    },
  });
  const text = existsSync(reportPath) ? readFileSync(reportPath, 'utf8') : '';
  rmSync(reportPath, { force: true });
  return { observed, report: text === '' ? undefined : (JSON.parse(text) as Report) };
}

/** Saves Perl source in the scratch directory and returns its path. */
export function perlFile(scratch: Scratch, source: string): string {
  const path = scratch.freshPath('pl');
  writeFileSync(path, source);
  return path;
}

/** Entries into native code: of the sub with this full name (`main::(file)` for file scope), or of all. */
export function nativeEntries(report: Report | undefined, name?: string): number {
  const subs = (report?.subs ?? []).filter((sub) => name === undefined || sub.name === name);
  return subs.reduce((sum, sub) => sum + sub.entries, 0);
}
