/** Turns payloads into C on worker threads. A payload that crashes or hangs the compiler costs only its thread. */
import { availableParallelism } from 'node:os';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { Piscina } from 'piscina';
import { ROOT } from '../cache/install.js';
import type { Task, Translation, WorkerSettings } from './worker.js';

const THREADS = Math.min(4, Math.ceil(availableParallelism() / 2));
const IDLE_MILLISECONDS = 30_000;
const URGENT_SECONDS = 30;
/** On a saturated machine, a background thread gets a small share of a core. */
const BACKGROUND_SECONDS = 180;

// Threads cannot load TypeScript, so these name built files even when this one runs from source.
const built = (path: string): string => pathToFileURL(join(ROOT, 'dist', path)).href;

export interface PoolOptions {
  /** URL of the module that exports `compileUnit`. */
  compiler?: string;
  translateSeconds?: number;
}

/** Threads of one priority. */
class Lane {
  readonly piscina: Piscina<Task, Translation>;
  /** Tasks wait here and not in piscina, so that the time limit counts only their own work. */
  private readonly waiting: (() => void)[] = [];
  private running = 0;

  constructor(workerData: WorkerSettings) {
    this.piscina = new Piscina({
      filename: built('daemon/worker.js'),
      workerData,
      minThreads: 1,
      maxThreads: THREADS,
      maxQueue: THREADS,
      idleTimeout: IDLE_MILLISECONDS,
      recordTiming: false,
      // The compiler recurses over op trees, which are as deep as the program's longest expression.
      resourceLimits: { stackSizeMb: 256, maxOldGenerationSizeMb: 1024, maxYoungGenerationSizeMb: 16 },
    });
    this.piscina.on('error', () => {}); // The task that was running is rejected as well.
  }

  async translate(task: Task, seconds: number): Promise<Translation> {
    if (this.running < THREADS) this.running++;
    else await new Promise<void>((resolve) => this.waiting.push(resolve));
    const limit = new AbortController();
    const timer = setTimeout(() => limit.abort(), seconds * 1000);
    try {
      return await this.piscina.run(task, { signal: limit.signal });
    } catch (error) {
      const cause = limit.signal.aborted ? `took more than ${seconds} seconds` : `crashed: ${String(error)}`;
      return { failure: `the compiler ${cause}` };
    } finally {
      clearTimeout(timer);
      const next = this.waiting.shift();
      if (next) next();
      else this.running--;
    }
  }
}

export class Pool {
  /** By urgency. A thread's priority can only go down, so each kind of work has its own, made when first needed. */
  private readonly lanes = new Map<boolean, Lane>();
  private closed = false;

  constructor(private readonly options: PoolOptions = {}) {}

  /** Has a thread load the compiler before the first task comes. */
  warmUp(urgent: boolean): void {
    this.lane(urgent);
  }

  async translate(task: Task, urgent: boolean): Promise<Translation> {
    if (this.closed) return { failure: 'the daemon is stopping' };
    return this.lane(urgent).translate(
      task,
      this.options.translateSeconds ?? (urgent ? URGENT_SECONDS : BACKGROUND_SECONDS),
    );
  }

  async close(): Promise<void> {
    this.closed = true;
    await Promise.all([...this.lanes.values()].map((lane) => lane.piscina.destroy()));
  }

  private lane(urgent: boolean): Lane {
    const lane =
      this.lanes.get(urgent) ?? new Lane({ compiler: this.options.compiler ?? built('jit/index.js'), urgent });
    this.lanes.set(urgent, lane);
    return lane;
  }
}
