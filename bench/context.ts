// What every suite is given: its options, a scratch directory, and a cache that it can warm as a user would.
import { existsSync, mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { availableParallelism, tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import pLimit from 'p-limit';
import { listDirectory } from '../cache/files.js';
import { readBuildId } from '../cache/install.js';
import { layoutOf } from '../cache/layout.js';
import { listObjects } from '../cache/objects.js';
import { stopDaemons } from '../daemon/client.js';
import { homeOf } from '../daemon/home.js';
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
const WARMING_RUNS_PER_CORE = 4;
const DRAIN_LIMIT_MS = 600_000;

const inSyncMode = (command: Command): Command => ({ ...command, env: { ...command.env, FASTER_MODE: 'sync' } });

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

  /**
   * Does most of the work of `warm` for many commands at once. In `sync` mode a program waits for one unit at a time,
   * so only several of them fill the cores and let the daemon batch. A command that fails will fail again in `warm`.
   */
  async warmTogether(commands: readonly Command[]): Promise<void> {
    const limit = pLimit(WARMING_RUNS_PER_CORE * availableParallelism());
    await Promise.allSettled(commands.map((command) => limit(() => runOnce(inSyncMode(command)))));
  }

  /** Reruns the command, letting the daemon finish in between, until a run has nothing left to compile. */
  async warm(command: Command): Promise<void> {
    const report = join(this.dir, 'report.json');
    // The same choices as the default mode's, which spreads them over many short runs.
    await runOnce(inSyncMode(command));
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
    await stopDaemons(layoutOf(this.cache));
    rmSync(this.dir, { recursive: true, force: true });
  }

  private countObjects(): number {
    return listObjects(layoutOf(this.cache)).length;
  }

  /** Waits until every request has its answer. */
  private async drain(): Promise<void> {
    const { queue } = homeOf(layoutOf(this.cache), readBuildId().build);
    const isBusy = (): boolean => listDirectory(queue).some((name) => name.endsWith('.request'));
    for (const deadline = Date.now() + DRAIN_LIMIT_MS; isBusy() && Date.now() < deadline;) await sleep(20);
  }

  private async discard(cache: string): Promise<void> {
    await stopDaemons(layoutOf(cache));
    rmSync(cache, { recursive: true, force: true, maxRetries: 5 });
  }
}
