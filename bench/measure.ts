// Times whole processes side by side.
import { createHash } from 'node:crypto';
import { closeSync, openSync } from 'node:fs';
import { spawn } from 'node:child_process';
import { median } from './results.js';

export interface Command {
  argv: readonly string[];
  /** Added to the caller's environment, from which FASTER_*, OMP_*, PERL5OPT and PERL5LIB are removed. */
  env?: Record<string, string>;
  cwd?: string;
  /** A file to read as standard input. */
  inputFile?: string;
  /** Runs before each timed run, outside the measured time. */
  before?: () => Promise<void>;
  /** Runs after each timed run, outside the measured time. */
  after?: () => Promise<void>;
}

export interface Run {
  seconds: number;
  /** A digest of standard output, which may be large. */
  output: string;
  /** The start of standard output, for messages. */
  sample: string;
  stderr: string;
}

export function commandEnv(command: Pick<Command, 'env'>): NodeJS.ProcessEnv {
  const inherited = Object.entries(process.env).filter(([name]) => !/^(FASTER_|OMP_|PERL5OPT$|PERL5LIB$)/.test(name));
  return { ...Object.fromEntries(inherited), ...command.env };
}

// Starting a process from Node takes as long as `perl -e1` does, and would pull every short ratio towards 1.
// So a shell that is already running reads the clock.
const STOPWATCH = 'start=$EPOCHREALTIME; "$@" 3>&-; status=$?; echo "$start $EPOCHREALTIME" >&3; exit $status';

/** Runs the command once. Rejects unless it exits with status 0. */
export async function runOnce(command: Command): Promise<Run> {
  await command.before?.();
  const input = command.inputFile === undefined ? 'ignore' : openSync(command.inputFile, 'r');
  const child = spawn('bash', ['-c', STOPWATCH, 'stopwatch', ...command.argv], {
    cwd: command.cwd,
    env: commandEnv(command),
    stdio: [input, 'pipe', 'pipe', 'pipe'],
  });
  if (input !== 'ignore') closeSync(input);
  const digest = createHash('sha256');
  let [sample, stderr, clock] = ['', '', ''];
  child.stdio[1]?.on('data', (chunk: Buffer) => {
    digest.update(chunk);
    if (sample.length < 300) sample += chunk.subarray(0, 300).toString();
  });
  child.stdio[2]?.on('data', (chunk: Buffer) => (stderr += chunk.toString()));
  child.stdio[3]?.on('data', (chunk: Buffer) => (clock += chunk.toString()));
  const status = await new Promise((resolve, reject) => child.on('close', resolve).on('error', reject));
  await command.after?.();
  if (status !== 0) throw new Error(`${command.argv.join(' ')} ended with status ${status}: ${stderr.slice(0, 1000)}`);
  // The decimal mark follows the locale; without it the figure is in microseconds.
  const [start, end] = clock.split(' ').map((time) => Number(time.replace(/\D/g, '')));
  return { seconds: (end - start) / 1e6, output: digest.digest('hex'), sample, stderr };
}

/**
 * The median wall time of each command, in seconds. They take turns, and a different one goes first in each round,
 * so that a change in the machine's load falls on all alike. Rejects unless all print the same.
 */
export async function race<Name extends string>(
  commands: Record<Name, Command>,
  rounds: number,
): Promise<Record<Name, number>> {
  const names = Object.keys(commands) as Name[];
  const times = names.map((): number[] => []);
  let reference: Run | undefined;
  for (let round = 0; round < rounds; round++) {
    for (let turn = 0; turn < names.length; turn++) {
      const index = (round + turn) % names.length;
      const run = await runOnce(commands[names[index]]);
      reference ??= run;
      if (run.output !== reference.output || run.stderr !== reference.stderr) {
        const show = ({ sample, stderr }: Run): string => JSON.stringify(sample + stderr.slice(0, 300));
        throw new Error(`${names[index]} printed ${show(run)}, but ${names[0]} printed ${show(reference)}`);
      }
      times[index].push(run.seconds);
    }
  }
  return Object.fromEntries(names.map((name, index) => [name, median(times[index])])) as Record<Name, number>;
}

/** Peak resident memory in megabytes. With `seconds`, the peak reached by then, when the command is stopped. */
export async function peakMemory(command: Command, seconds?: number): Promise<number> {
  const limited = seconds === undefined ? [] : ['bash', '-c', `timeout ${seconds} "$@" || [ $? = 124 ]`, 'limit'];
  const { stderr } = await runOnce({ ...command, argv: ['env', 'time', '-f', '%M', ...limited, ...command.argv] });
  return Number(stderr.trim().split('\n').at(-1)) / 1024;
}
