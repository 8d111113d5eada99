/** Running the user's perl in the foreground. Uses node:child_process, which loads much sooner than execa. */
import { spawn, spawnSync } from 'node:child_process';
import { existsSync, readFileSync, writeSync } from 'node:fs';
import { createRequire } from 'node:module';
import { constants } from 'node:os';
import { join } from 'node:path';
import { readBuildId, RUNTIME_BUILDER, RUNTIME_LIB } from '../cache/install.js';
import { candidateDirectories, LAYOUT_VERSION } from '../cache/layout.js';
import { CliError } from './error.js';

export const NO_PERL = 'perl was not found on PATH: install it (Debian: perl)';

export const SQLITE_FIX =
  'let npm run the install script of better-sqlite3: `npm approve-scripts better-sqlite3 && npm rebuild ' +
  'better-sqlite3`, or for a global install, install again with `--allow-scripts=better-sqlite3`';

const FORWARDED: readonly NodeJS.Signals[] = [
  'SIGHUP',
  'SIGINT',
  'SIGQUIT',
  'SIGTERM',
  'SIGUSR1',
  'SIGUSR2',
  'SIGALRM',
  'SIGWINCH',
];
const SENT_BY_TERMINAL: readonly NodeJS.Signals[] = ['SIGINT', 'SIGQUIT', 'SIGWINCH'];

export interface Ending {
  code: number | null;
  signal: NodeJS.Signals | null;
}

/** npm installs a package without its binary when its script is not allowed to run. */
function missingSqlite(): string | undefined {
  const built = join(createRequire(import.meta.url).resolve('better-sqlite3/package.json'), '../build');
  return existsSync(built) ? undefined : `the daemon cannot start: ${SQLITE_FIX}`;
}

function askPerl(args: readonly string[]): string {
  const env = { ...process.env, PERL5OPT: '' };
  const probe = spawnSync('perl', args, {
    env,
    encoding: 'utf8',
    stdio: ['ignore', 'pipe', 'ignore'],
  });
  if (probe.error) throw new CliError(NO_PERL, 127);
  return probe.stdout.trim();
}

/** What must be installed before anything can be compiled, in one line. Throws if there is no perl. */
export function missingTool(): string | undefined {
  return askPerl([RUNTIME_BUILDER, '--check']) || missingSqlite();
}

/** Whether a bundle of this build, for the perl on PATH, has been imported into the cache. */
function hasBundle(): boolean {
  const abi = askPerl([`-I${RUNTIME_LIB}`, '-MFaster::Runtime', '-eprint Faster::Runtime::abi()']);
  const runtime = join(LAYOUT_VERSION, 'packages', readBuildId().build, 'runtime/build', abi);
  return candidateDirectories().some((cache) => existsSync(join(cache, runtime)));
}

/** A program still runs without headers or a compiler, so their absence is only a warning. */
export function warnOfMissingTool({ bundleWillDo = false } = {}): void {
  const missing = missingTool();
  if (!missing || process.env.FASTER_MODE === 'off' || (bundleWillDo && hasBundle())) return;
  writeSync(2, `faster: ${missing}\n`);
}

/** The environment in which every perl that a command starts, directly or not, uses the JIT. */
export function jitEnvironment(env: NodeJS.ProcessEnv = process.env): NodeJS.ProcessEnv {
  return {
    ...env,
    PERL5LIB: [RUNTIME_LIB, env.PERL5LIB ?? env.PERLLIB].filter(Boolean).join(':'),
    PERL5OPT: [env.PERL5OPT, '-MFaster'].filter(Boolean).join(' '),
  };
}

function inTerminalForeground(): boolean {
  const stat = readFileSync('/proc/self/stat', 'latin1');
  const [, , group, , , foregroundGroup] = stat.slice(stat.lastIndexOf(')') + 2).split(' ');
  return group === foregroundGroup;
}

/** Runs a command on our own streams, and passes on the signals that we are sent. */
export function runForeground(file: string, args: readonly string[], env = process.env, stdout = 1): Promise<Ending> {
  const forward = (signal: NodeJS.Signals): void => {
    // The terminal signals the whole group, and the program must not get its signal twice.
    if (!(SENT_BY_TERMINAL.includes(signal) && inTerminalForeground())) child.kill(signal);
  };
  for (const signal of FORWARDED) process.on(signal, forward);
  const child = spawn(file, args, { stdio: [0, stdout, 2], env });
  return new Promise<Ending>((resolve, reject) => {
    child.on('error', (error) => reject(new CliError(`cannot run ${file}: ${error.message}`, 127)));
    child.on('exit', (code, signal) => resolve({ code, signal }));
  }).finally(() => FORWARDED.forEach((signal) => process.off(signal, forward)));
}

/** Ends this process as the program ended: with its status, or by its signal. */
export function endAs({ code, signal }: Ending): never {
  if (signal) {
    // Adding and removing a listener restores the default action, also where Node had set another.
    if (signal !== 'SIGKILL') process.on(signal, () => {}).removeAllListeners(signal);
    process.kill(process.pid, signal);
  }
  process.exit(signal ? 128 + constants.signals[signal] : (code ?? 1));
}
