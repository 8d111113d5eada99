/** Turns payloads into C on worker threads. A payload that crashes or hangs the compiler costs only its thread. */
import { availableParallelism } from 'node:os';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { Piscina } from 'piscina';
import { ROOT } from '../cache/install.js';
import type { Task, Translation } from './worker.js';

const THREADS = Math.min(4, Math.ceil(availableParallelism() / 2));
const IDLE_MILLISECONDS = 30_000;

// Threads cannot load TypeScript, so these name built files even when this one runs from source.
const built = (path: string): string => pathToFileURL(join(ROOT, 'dist', path)).href;

export interface PoolOptions {
  /** URL of the module that exports `compileUnit`. */
  compiler?: string;
  translateSeconds?: number;
}

export class Pool {
  private readonly piscina: Piscina<Task, Translation>;
  private readonly seconds: number;
  /** Tasks wait here and not in piscina, so that the time limit counts only their own work. */
  private readonly waiting: (() => void)[] = [];
  private running = 0;

  constructor({ compiler = built('jit/index.js'), translateSeconds = 30 }: PoolOptions = {}) {
    this.seconds = translateSeconds;
    this.piscina = new Piscina({
      filename: built('daemon/worker.js'),
      workerData: compiler,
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

  async translate(task: Task): Promise<Translation> {
    if (this.running < THREADS) this.running++;
    else await new Promise<void>((resolve) => this.waiting.push(resolve));
    const limit = new AbortController();
    const timer = setTimeout(() => limit.abort(), this.seconds * 1000);
    try {
      return await this.piscina.run(task, { signal: limit.signal });
    } catch (error) {
      const cause = limit.signal.aborted ? `took more than ${this.seconds} seconds` : `crashed: ${String(error)}`;
      return { failure: `the compiler ${cause}` };
    } finally {
      clearTimeout(timer);
      const next = this.waiting.shift();
      if (next) next();
      else this.running--;
    }
  }

  async close(): Promise<void> {
    await this.piscina.destroy();
  }
}
