// What every suite is given: its options, a scratch directory, and a cache that it can warm as a user would.
import { existsSync, mkdtempSync, readdirSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { execa } from 'execa';
import type { DaemonStatus } from '../daemon/status.js';
import { runOnce, type Command } from './measure.js';
import type { Table } from './results.js';

/** This file runs from dist/bench. */
export const ROOT = fileURLToPath(new URL('../..', import.meta.url));
export const WORKLOADS = join(ROOT, 'bench/workloads');
export const RUNTIME_LIB = join(ROOT, 'runtime/lib');
export const CLI = join(ROOT, 'dist/cli/main.js');

export interface Suite {
  name: string;
  description: string;
  run(context: Context): Promise<Table[]>;
}

export interface Options {
  /** Fewer rounds: for a first look, not for publishing. */
  quick: boolean;
  /** Only the workloads whose name contains this. */
  filter?: string;
  /** A cache to warm and keep, so that the next suite or run need not compile again. */
  cache?: string;
}

const MAX_WARMING_RUNS = 12;
const DRAIN_LIMIT_MS = 600_000;

export class Context {
  readonly dir: string = mkdtempSync(join(tmpdir(), 'faster-bench-'));
  readonly cache: string;
  /** Workloads that could not be measured, with the cause. Any entry makes the run fail. */
  readonly failures: string[] = [];

  constructor(readonly options: Options) {
    this.cache = options.cache === undefined ? join(this.dir, 'cache') : resolve(options.cache);
  }

  get quick(): boolean {
    return this.options.quick;
  }

  /** How many times to run each command: `full` normally, about a fifth of that with --quick. */
  rounds(full: number): number {
    return this.quick ? Math.ceil(full / 5) : full;
  }

  selects(name: string): boolean {
    return name.includes(this.options.filter ?? '');
  }

  /** Measures each selected workload in turn. One that fails is recorded, and the rest go on. */
  async each<Item extends { name: string }, Result>(
    items: readonly Item[],
    measure: (item: Item) => Promise<Result>,
  ): Promise<Result[]> {
    const results: Result[] = [];
    for (const item of items.filter(({ name }) => this.selects(name))) {
      process.stderr.write(`  ${item.name}\n`);
      try {
        results.push(await measure(item));
      } catch (error) {
        this.failures.push(`${item.name}: ${error instanceof Error ? error.message : String(error)}`);
      }
    }
    return results;
  }

  /** Stock perl, with a Perl::Types that checks nothing. */
  stock(args: readonly string[]): Command {
    return { argv: ['perl', `-I${join(WORKLOADS, 'baseline')}`, ...args] };
  }

  /** `perl -MFaster` in the default mode, on one thread unless `env` says otherwise. */
  faster(args: readonly string[], env: Record<string, string> = {}): Command {
    return {
      argv: ['perl', `-I${RUNTIME_LIB}`, '-MFaster', ...args],
      env: { FASTER_CACHE: this.cache, OMP_NUM_THREADS: '1', ...env },
    };
  }

  /** The same command, with an empty cache and no daemon at each run. */
  cold(command: Command): Command {
    const cache = join(this.dir, 'cold-cache');
    return { ...command, env: { ...command.env, FASTER_CACHE: cache }, after: () => this.discard(cache) };
  }

  /** Reruns the command, letting the daemon finish in between, until a run has nothing left to compile. */
  async warm(command: Command): Promise<void> {
    const report = join(this.dir, 'report.json');
    // The same choices as the default mode's, which spreads them over many short runs.
    await runOnce({ ...command, env: { ...command.env, FASTER_MODE: 'sync' } });
    for (let run = 0; run < MAX_WARMING_RUNS; run++) {
      const before = this.countObjects();
      rmSync(report, { force: true });
      await runOnce({ ...command, env: { ...command.env, FASTER_REPORT: report } });
      await this.drain();
      const compiled = existsSync(report) ? (JSON.parse(readFileSync(report, 'utf8')).compiled as number) : 0;
      // A short run ends before the units that it asked for are built, and so reports none.
      if (compiled === 0 && this.countObjects() === before) return;
    }
    process.stderr.write(`    still compiling after ${MAX_WARMING_RUNS} runs\n`);
  }

  /** Repeats `work`, letting the daemon finish in between, until it leads to no more compiles. */
  async warmWith(work: () => Promise<unknown>): Promise<void> {
    for (let run = 0; run < MAX_WARMING_RUNS; run++) {
      const before = this.countObjects();
      await work();
      await this.drain();
      if (this.countObjects() === before) return;
    }
  }

  async dispose(): Promise<void> {
    await this.stopDaemon(this.cache);
    rmSync(this.dir, { recursive: true, force: true });
  }

  private countObjects(): number {
    if (!existsSync(this.cache)) return 0;
    return readdirSync(this.cache, { recursive: true, encoding: 'utf8' }).filter((name) => name.endsWith('.so')).length;
  }

  /** Waits until the daemon has nothing to do, and the cache has stopped growing. */
  private async drain(): Promise<void> {
    const deadline = Date.now() + DRAIN_LIMIT_MS;
    for (let seen = -1; Date.now() < deadline; await sleep(100)) {
      const { stdout } = await execa(process.execPath, [CLI, 'status', '--json'], {
        env: { FASTER_CACHE: this.cache },
        reject: false,
      });
      const { queue } = JSON.parse(stdout) as Pick<DaemonStatus, 'queue'>;
      const objects = this.countObjects();
      if (queue.waiting + queue.compiling === 0 && objects === seen) return;
      seen = objects;
    }
  }

  private async stopDaemon(cache: string): Promise<void> {
    if (!existsSync(cache)) return;
    await execa(process.execPath, [CLI, 'stop'], { env: { FASTER_CACHE: cache }, reject: false });
  }

  private async discard(cache: string): Promise<void> {
    await this.stopDaemon(cache);
    rmSync(cache, { recursive: true, force: true, maxRetries: 5 });
  }
}
