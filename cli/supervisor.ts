/** Runs the command of `faster watch --restart`, and starts it again when an edit calls for that. */
import { readdirSync, readFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { say } from '../daemon/watch/terminal.js';
import type { Ending } from './perl.js';

const GRACE_MS = 5000;
const ENDING_SIGNALS: readonly NodeJS.Signals[] = ['SIGINT', 'SIGTERM', 'SIGQUIT'];

interface Process {
  pid: number;
  parent: number;
  /** Tells it from a later process with the same id. */
  started: string;
}

function liveProcess(pid: number): Process | undefined {
  try {
    const stat = readFileSync(`/proc/${pid}/stat`, 'latin1');
    const fields = stat.slice(stat.lastIndexOf(')') + 2).split(' ');
    return fields[0] === 'Z' ? undefined : { pid, parent: Number(fields[1]), started: fields[19] };
  } catch {
    return undefined;
  }
}

function descendants(): Process[] {
  const all = readdirSync('/proc').flatMap((name) => (/^\d+$/.test(name) && liveProcess(Number(name))) || []);
  const below = (pid: number): Process[] =>
    all.filter(({ parent }) => parent === pid).flatMap((child) => [child, ...below(child.pid)]);
  return below(process.pid);
}

/** Resolves when the processes have ended, or the time for that is up. */
async function signalAndWait(processes: readonly Process[], signal: NodeJS.Signals): Promise<void> {
  const running = (): Process[] => processes.filter(({ pid, started }) => liveProcess(pid)?.started === started);
  for (const { pid } of running()) {
    try {
      process.kill(pid, signal);
    } catch {
      // It has just ended, or belongs to another user by now.
    }
  }
  for (const deadline = Date.now() + GRACE_MS; running().length > 0 && Date.now() < deadline;) await sleep(10);
}

/** A server gets the chance to stop its own workers; a shell does not do that, and its children would keep the port. */
async function stopCommand(): Promise<void> {
  const tree = descendants();
  const [command, rest] = [true, false].map((own) => tree.filter(({ parent }) => (parent === process.pid) === own));
  await signalAndWait(command, 'SIGTERM');
  await signalAndWait(rest, 'SIGTERM');
  await signalAndWait([...tree, ...descendants()], 'SIGKILL');
}

export class Supervisor {
  private running = false;
  private stopping: Promise<void> | undefined;
  private interrupted: NodeJS.Signals | undefined;
  private wake = (): void => {};

  restart(): void {
    if (this.running && !this.interrupted) this.stopping ??= stopCommand();
  }

  noteSave(): void {
    this.wake();
  }

  /** Ends when the command succeeds or the user interrupts it. One that fails is started again at the next save. */
  async run(start: () => Promise<Ending>): Promise<Ending> {
    const interrupt = (signal: NodeJS.Signals): void => {
      this.interrupted = signal;
      this.wake();
    };
    for (const signal of ENDING_SIGNALS) process.on(signal, interrupt);
    for (;;) {
      this.running = true;
      const ending = await start();
      this.running = false;
      if (this.interrupted || (!this.stopping && ending.code === 0)) return ending;
      if (!this.stopping) {
        const cause = ending.signal ?? `status ${ending.code}`;
        say({ tone: 'error', text: `the command ended with ${cause}; it starts again at the next save` });
        await new Promise<void>((resolve) => (this.wake = resolve));
      }
      await this.stopping;
      this.stopping = undefined;
      if (this.interrupted) return { code: null, signal: this.interrupted };
      say({ tone: 'restart', text: 'restarting' });
    }
  }
}
