/**
 * From a request to a published object: payload -> C (pool) -> shared object (C compiler) -> cache.
 *
 * A request for a key that is being built gets that build, whatever its profile: the workers of a server all ask at
 * once, and one that the unit does not suit will ask again. Units that queue up behind a busy compiler go into one
 * object. The answer to the last request for a key is the one that programs find, whichever is finished first.
 *
 * Work that no program waits for takes at most half of the cores, for translating and compiling together. So it leaves
 * the others to the programs, and later requests do not slow the first.
 */
import { randomBytes } from 'node:crypto';
import { availableParallelism } from 'node:os';
import { join } from 'node:path';
import { LRUCache } from 'lru-cache';
import { Cache } from '../cache/cache.js';
import { remove, writeAtomically } from '../cache/files.js';
import { makePrivateDirectory, type CacheLayout } from '../cache/layout.js';
import { digest, isSound, linkUnit } from '../cache/objects.js';
import { DEFAULT_CACHE_SIZE, parseSize } from '../cache/size.js';
import type { CompiledUnit } from '../jit/api.js';
import { CCompiler, CompileError, UNIT_HEADER } from './cc.js';
import type { Pool } from './pool.js';
import { environmentOf, shelfOf, type BuildRequest, type BuildResult, type Toolchain } from './protocol.js';

/** The daemon gains a core when a program first waits for it: see runtime/src/store/priority.c. */
const urgentSlots = (): number => Math.min(8, availableParallelism());
const backgroundSlots = (): number => Math.ceil(urgentSlots() / 2);
/** A batch saves the compiler's start-up, but its first unit waits for its last. */
const BATCH_UNITS = 32;
const BATCH_BYTES = 64 * 1024;
/** Programs that wait have one unit each in the queue, so a long one means that there are many. */
const URGENT_BATCH_BYTES = 256 * 1024;
/** Less C than this takes less time than the compiler's start-up, and waits for the units that are being translated. */
const SMALL_BATCH_BYTES = 24 * 1024;
/** Each keeps a precompiled header of some 30 MB on disk. */
const KEPT_COMPILERS = 6;
const REMEMBERED_UNITS = 4096;

export interface BuilderOptions {
  /** The header, in runtime/include, that units follow. */
  header?: string;
  log?: (message: string) => void;
  /** Hears of faults that were mended or passed over. */
  notify?: (message: string) => void;
}

interface Job {
  request: BuildRequest;
  unit: CompiledUnit;
  compiler: CCompiler;
  /** Set after a batch has failed, to find the unit at fault. */
  alone: boolean;
  settle(result: BuildResult): void;
}

/** The requests in progress for one key. */
interface Contest {
  open: number;
  issued: number;
  linked: number;
}

const failed = (reason: string): BuildResult => ({ state: 'failed', reason });

export class Builder {
  readonly cache: Cache;
  private readonly work: string;
  private readonly compilers = new Map<string, CCompiler>();
  private readonly inProgress = new Map<string, { request: BuildRequest; result: Promise<BuildResult> }>();
  private readonly assembled = new LRUCache<string, Promise<BuildResult>>({ max: REMEMBERED_UNITS });
  private readonly contests = new Map<string, Contest>();
  /** Requests that wait for their turn to be translated, each with what starts it. */
  private readonly untranslated = new Map<BuildRequest, () => void>();
  private translating = 0;
  private queue: Job[] = [];
  private readonly batches = new Set<Job[]>();

  constructor(
    layout: CacheLayout,
    private readonly pool: Pool,
    private readonly options: BuilderOptions = {},
  ) {
    this.cache = new Cache(layout, options.notify);
    this.work = join(layout.run, `work-${process.pid}-${randomBytes(6).toString('hex')}`);
  }

  /** Units that the C compiler is working on, and those in progress that it is not. */
  get load(): { waiting: number; compiling: number } {
    const compiling = [...this.batches].flat().length;
    return { waiting: Math.max(0, this.inProgress.size - compiling), compiling };
  }

  /** Never rejects. */
  async build(request: BuildRequest): Promise<BuildResult> {
    const shelf = shelfOf(request.toolchain);
    const slot = `${shelf}/${request.key}`;
    const contest = this.contests.get(slot) ?? { open: 0, issued: 0, linked: 0 };
    const ticket = ++contest.issued;
    contest.open++;
    this.contests.set(slot, contest);
    try {
      const result = await this.obtain(request, shelf);
      if (result.state !== 'failed' && ticket > contest.linked) {
        linkUnit(this.cache.layout, shelf, request.key, result.object);
        contest.linked = ticket;
      }
      return result;
    } catch (error) {
      return failed(`cannot write to the cache: ${(error as Error).message}`);
    } finally {
      if (--contest.open === 0) this.contests.delete(slot);
    }
  }

  async close(): Promise<void> {
    for (const job of this.queue.splice(0)) job.settle(failed('the daemon is stopping'));
    this.compilers.forEach((compiler) => compiler.close());
    await this.pool.close();
    this.cache.close();
    try {
      remove(this.work);
    } catch {
      // A compiler that is being killed still writes there. The next daemon sweeps it up.
    }
  }

  private async obtain(request: BuildRequest, shelf: string): Promise<BuildResult> {
    const cached = this.cache.find(shelf, request.key, digest(request.payload));
    if (cached) return { state: 'shared', ...cached };
    const identity = `${shelf}/${request.key}`;
    const twin = this.inProgress.get(identity);
    if (twin) {
      twin.request.urgent ||= request.urgent;
      this.advance();
      const result = await twin.result;
      return result.state === 'failed' ? result : { ...result, state: 'shared' };
    }
    const result = this.compile(request).finally(() => this.inProgress.delete(identity));
    this.inProgress.set(identity, { request, result });
    return result;
  }

  private async compile(request: BuildRequest): Promise<BuildResult> {
    const { key, payload, toolchain } = request;
    await new Promise<void>((start) => {
      this.untranslated.set(request, start);
      this.advance();
    });
    try {
      const unit = await this.pool.translate({ key, payload, debug: toolchain.debug }, request.urgent);
      // Not awaited: the unit is in the queue when this returns, and its turn passes on.
      if (!('failure' in unit)) return this.assemble(request, unit);
      if (unit.stack) this.options.log?.(unit.stack);
      return failed(unit.failure);
    } finally {
      this.translating--;
      this.advance();
    }
  }

  /** The workers of one server send slightly different profiles of a sub, which mostly come to the same C. */
  private async assemble(request: BuildRequest, unit: CompiledUnit): Promise<BuildResult> {
    const identity = `${shelfOf(request.toolchain)}/${request.key}/${digest(unit.c)}`;
    for (let earlier; (earlier = this.assembled.get(identity));) {
      const result = await earlier;
      if (result.state !== 'failed' && isSound(this.cache.layout, result.object)) return { ...result, state: 'shared' };
      if (this.assembled.get(identity) === earlier) this.assembled.delete(identity);
      if (result.state === 'failed') return result;
    }
    const pending = new Promise<BuildResult>((settle) => {
      this.queue.push({ request, unit, compiler: this.compilerFor(request.toolchain), alone: false, settle });
      this.advance();
    });
    this.assembled.set(identity, pending);
    const result = await pending;
    if (result.state === 'failed') this.assembled.delete(identity);
    return result;
  }

  private compilerFor(toolchain: Toolchain): CCompiler {
    // Of our own settings, only these matter to a compile. The others must not cost a second precompiled header.
    const env = toolchain.env.filter((entry) => !/^FASTER_(?!CC=|CC_TIMEOUT=|CACHE_SIZE=)/.test(entry));
    const identity = JSON.stringify({ ...toolchain, env });
    const compiler =
      this.compilers.get(identity) ??
      new CCompiler({ ...toolchain, env }, this.work, this.options.header ?? UNIT_HEADER);
    this.compilers.delete(identity);
    const busy = new Set([...this.queue, ...[...this.batches].flat()].map((job) => job.compiler));
    for (const [oldIdentity, old] of this.compilers) {
      if (this.compilers.size < KEPT_COMPILERS || busy.has(old)) continue;
      old.close();
      this.compilers.delete(oldIdentity);
    }
    this.compilers.set(identity, compiler);
    return compiler;
  }

  private get roomInBackground(): number {
    return backgroundSlots() - this.batches.size - this.translating;
  }

  private advance(): void {
    this.startBatches();
    let room = this.roomInBackground;
    for (const [request, start] of this.untranslated) {
      if (!request.urgent && room <= 0) continue;
      room--;
      this.untranslated.delete(request);
      this.translating++;
      start();
    }
  }

  private mayStartBatch(urgent: boolean): boolean {
    if (urgent) return this.batches.size < urgentSlots();
    const bytes = this.queue.reduce((sum, { unit }) => sum + unit.c.length, 0);
    return this.roomInBackground > 0 && (this.untranslated.size === 0 || bytes >= SMALL_BATCH_BYTES);
  }

  private startBatches(): void {
    while (this.queue.length > 0) {
      const first = this.queue.find((job) => job.request.urgent) ?? this.queue[0];
      if (!this.mayStartBatch(first.request.urgent)) return;
      const batch = this.takeBatch(first);
      this.batches.add(batch);
      void this.runBatch(batch).finally(() => {
        this.batches.delete(batch);
        this.advance();
      });
    }
  }

  private takeBatch(first: Job): Job[] {
    const batch = [first];
    const room = first.request.urgent ? URGENT_BATCH_BYTES : BATCH_BYTES;
    let bytes = first.unit.c.length;
    for (const job of first.alone || first.compiler.caching ? [] : this.queue) {
      const fits = batch.length < BATCH_UNITS && bytes + job.unit.c.length <= room;
      const alike = !job.alone && job.compiler === first.compiler && job.request.urgent === first.request.urgent;
      if (!fits || !alike || batch.some(({ request }) => request.key === job.request.key)) continue;
      batch.push(job);
      bytes += job.unit.c.length;
    }
    this.queue = this.queue.filter((job) => !batch.includes(job));
    return batch;
  }

  private async runBatch(batch: Job[]): Promise<void> {
    try {
      const object = await this.publish(batch);
      for (const { unit, settle } of batch)
        settle({ state: 'compiled', object, native: unit.native, reason: unit.reason });
    } catch (error) {
      if (error instanceof CompileError && error.blamesSource && batch.length > 1) {
        this.queue.unshift(...batch.map((job) => ({ ...job, alone: true })));
        return;
      }
      const { message } = error as Error;
      for (const job of batch)
        job.settle(failed(error instanceof CompileError ? message : `cannot write to the cache: ${message}`));
    }
  }

  private async publish(batch: Job[]): Promise<string> {
    const { layout } = this.cache;
    const [{ compiler, request }] = batch;
    const c = compiler.source(batch.map((job) => job.unit.c));
    const source = request.toolchain.debug ? `${digest(c)}.c` : undefined;
    const keptSource = source && join(layout.sources, source);
    if (keptSource) {
      makePrivateDirectory(layout.sources);
      writeAtomically(keptSource, c);
    }
    const bytes = await compiler.compile({ c, urgent: request.urgent, keptSource });
    const units = batch.map(({ request: { key, name, payload }, unit: { native, reason } }) => ({
      key,
      name,
      payload,
      native,
      reason,
    }));
    const object = this.cache.add(bytes, { shelf: shelfOf(request.toolchain), units, source });
    this.cache.evict(this.sizeLimit(request.toolchain), object);
    return object;
  }

  private sizeLimit(toolchain: Toolchain): number {
    try {
      return parseSize(environmentOf(toolchain).FASTER_CACHE_SIZE);
    } catch (error) {
      this.options.notify?.(`FASTER_CACHE_SIZE is ignored: ${(error as Error).message}`);
      return DEFAULT_CACHE_SIZE;
    }
  }
}
