/** Takes requests from the queue to the builder, and writes the answers. */
import type { CacheLayout } from '../cache/layout.js';
import { Builder } from './builder.js';
import type { Home } from './home.js';
import type { Pool } from './pool.js';
import { encodeResult, oneLine, type BuildRequest, type BuildResult } from './protocol.js';
import { clientOf, Spool } from './spool.js';
import { recordFailure, type DaemonStatus } from './status.js';

/** Past these, requests wait on disk and not in memory. */
const MAX_OPEN_REQUESTS = 256;
const MAX_OPEN_BYTES = 32 * 1024 * 1024;

export interface DeskOptions {
  header?: string;
  log(message: string): void;
  onRequest(pid: number): void;
}

export class Desk {
  readonly builds: DaemonStatus['builds'] = { compiled: 0, shared: 0, failed: 0 };
  private readonly spool: Spool;
  private readonly builder: Builder;
  private readonly unanswered = new Map<string, Promise<void>>();
  private readonly held: (() => void)[] = [];
  private open = { requests: 0, bytes: 0 };
  private notices = new Set<string>();
  private closed = false;

  constructor(
    private readonly layout: CacheLayout,
    home: Home,
    pool: Pool,
    private readonly options: DeskOptions,
  ) {
    const notify = (message: string): void => {
      if (!this.notices.has(message)) options.log(message);
      this.notices.add(message);
    };
    this.spool = new Spool(home);
    this.builder = new Builder(layout, pool, { header: options.header, log: options.log, notify });
  }

  get busy(): boolean {
    return this.unanswered.size > 0;
  }

  get queue(): DaemonStatus['queue'] {
    const { waiting, compiling } = this.builder.load;
    return { waiting: waiting + this.held.length, compiling };
  }

  /** Resolves once the request has an answer, or at once if there is no such request. */
  take(id: string): Promise<void> {
    let answered = this.unanswered.get(id);
    const bytes = answered || this.closed ? undefined : this.spool.size(id);
    if (bytes !== undefined) {
      this.options.onRequest(clientOf(id));
      answered = this.serve(id, bytes).finally(() => this.unanswered.delete(id));
      this.unanswered.set(id, answered);
    }
    return answered ?? Promise.resolve();
  }

  takeAll(): void {
    for (const id of this.spool.list()) void this.take(id);
  }

  sweep(): void {
    this.spool.sweep((id) => this.unanswered.has(id));
  }

  /** Leaves unfinished requests in the queue. */
  async close(): Promise<void> {
    this.closed = true;
    await this.builder.close();
  }

  private async serve(id: string, bytes: number): Promise<void> {
    while (this.open.requests >= MAX_OPEN_REQUESTS || this.open.bytes >= MAX_OPEN_BYTES) {
      await new Promise<void>((resolve) => this.held.push(resolve));
    }
    if (this.closed) return;
    this.open = { requests: this.open.requests + 1, bytes: this.open.bytes + bytes };
    let request: BuildRequest | undefined;
    let result: BuildResult;
    try {
      request = this.spool.read(id);
      result = await this.builder.build(request);
    } catch (error) {
      result = { state: 'failed', reason: `the daemon refused the request: ${(error as Error).message}` };
    }
    this.open = { requests: this.open.requests - 1, bytes: this.open.bytes - bytes };
    this.held.shift()?.();
    if (!this.closed) this.answer(id, oneLine(request?.name ?? `a request of process ${clientOf(id)}`), result);
  }

  private answer(id: string, name: string, result: BuildResult): void {
    this.builds[result.state]++;
    if (result.state === 'failed') {
      const reason = oneLine(result.reason);
      this.options.log(`${name} failed: ${reason}`);
      recordFailure(this.layout, { time: new Date().toISOString(), name, reason });
    } else if (result.state === 'compiled') {
      this.options.log(`compiled ${name} into ${result.object}`);
    }
    try {
      this.spool.answer(id, encodeResult(result, [...this.notices]));
      this.notices = new Set();
    } catch (error) {
      this.options.log(`cannot answer ${id}: ${(error as Error).message}`);
    }
  }
}
