/** Runs one toolchain's C compiler. No shell is involved, and no text of the user's reaches its command line. */
import { existsSync, mkdtempSync, readFileSync, renameSync, writeFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { execa } from 'execa';
import { remove } from '../cache/files.js';
import { RUNTIME_INCLUDE } from '../cache/install.js';
import { makePrivateDirectory } from '../cache/layout.js';
import { UNIT_CFLAGS } from '../jit/api.js';
import { KeptHeader } from './headers.js';
import { isStarved, prioritiseSession } from './priority.js';
import { cpuOf, environmentOf, type Toolchain } from './protocol.js';

export const UNIT_HEADER = 'unit.h';

const DEFAULT_SECONDS = 30;
/** Each this many bytes of C add the time limit once more. */
const BYTES_PER_LIMIT = 300_000;
/** How long a compiler that hangs is left alone. */
const REST_MILLISECONDS = 60_000;
const CACHING_WRAPPER = /^(ccache|sccache|buildcache|distcc|icecc)$/;

const LINK_FLAGS: readonly string[] = ['-shared', '-nostartfiles', '-Wl,-z,noseparate-code', '-lm'];
/** Spare gcc the bookkeeping for diagnostics, and the collections that walk all of perl's headers. */
const GCC_FLAGS: readonly string[] = ['-ftrack-macro-expansion=0', '--param=ggc-min-heapsize=262144'];

export class CompileError extends Error {
  constructor(
    message: string,
    /** False where the C is not at fault, so that compiling less of it would not help. */
    readonly blamesSource: boolean,
  ) {
    super(message);
  }
}

class TimedOut extends Error {}

export interface CompileJob {
  c: string;
  urgent: boolean;
  /** A file that holds the same C, for the debug information to name. */
  keptSource?: string;
}

function killGroup(pid: number): void {
  try {
    process.kill(-pid, 'SIGKILL');
  } catch {
    // It has ended.
  }
}

export class CCompiler {
  /** A wrapper that caches sees one unit at a time, with no precompiled header: anything else would not repeat. */
  readonly caching: boolean;
  private readonly env: Record<string, string>;
  private readonly flags: string[];
  private readonly groups = new Set<number>();
  private readonly kept: KeptHeader | undefined;
  /** Holds a precompiled header that could not be kept. */
  private headers: string | undefined;
  private headerStarted = false;
  private closed = false;
  private worked = false;
  private resting: { until: number; reason: string } | undefined;

  constructor(
    private readonly toolchain: Toolchain,
    private readonly work: string,
    private readonly header: string,
  ) {
    const cpu = cpuOf(toolchain);
    const native = process.arch.startsWith('ppc') ? '-mcpu=native' : '-march=native';
    const isClang = toolchain.cc.some((word) => basename(word).includes('clang'));
    this.caching = toolchain.cc.length > 1 && CACHING_WRAPPER.test(basename(toolchain.cc[0]));
    this.env = { ...environmentOf(toolchain), LC_ALL: 'C' };
    this.flags = [
      ...toolchain.flags,
      ...UNIT_CFLAGS,
      ...(toolchain.debug ? ['-g', '-Wall', '-Wextra'] : ['-w']),
      ...(toolchain.debug || isClang ? [] : GCC_FLAGS),
      cpu.startsWith('host-') ? native : `-march=${cpu}`,
      // "native" reads the same on every machine. This puts the real CPU into a wrapper's key.
      `-frandom-seed=${cpu}`,
      '-pipe',
      ...['-I', RUNTIME_INCLUDE, '-isystem', toolchain.core],
    ];
    this.headerStarted = this.caching || isClang;
    this.kept = KeptHeader.of(toolchain, this.flags, header);
  }

  /** The whole translation unit for the C of some units. */
  source(units: readonly string[]): string {
    return [`#include "${this.header}"`, ...units, ''].join('\n');
  }

  /** Returns the shared object. */
  async compile({ c, urgent, keptSource }: CompileJob): Promise<Buffer> {
    if (this.resting && Date.now() < this.resting.until) throw new CompileError(this.resting.reason, false);
    const directory = this.makeDirectory();
    const { cc } = this.toolchain;
    const source = keptSource ?? 'unit.c';
    const run = (command: string[]): Promise<void> => this.run(command, directory, urgent, c.length);
    try {
      if (!keptSource) writeFileSync(join(directory, source), c);
      // A program that waits leaves a core free. One that runs would lose its first unit's time to the header.
      if (urgent) void this.precompileHeader(true);
      if (this.caching) {
        await run([...cc, ...this.flags, '-c', source, '-o', 'unit.o']);
        await run([...cc.slice(1), 'unit.o', '-o', 'unit.so', ...LINK_FLAGS]);
      } else {
        const kept = this.kept?.exists ? this.kept : undefined;
        const precompiled = kept?.directory ?? this.headers;
        const rest = [...this.flags, source, '-o', 'unit.so', ...LINK_FLAGS];
        await run([...cc, ...(precompiled ? ['-iquote', precompiled] : []), ...rest]).catch(async (error: unknown) => {
          if (!kept || !(error instanceof CompileError) || !error.blamesSource) throw error;
          // If it works without the header, the header is damaged.
          await run([...cc, ...rest]);
          kept.discard();
        });
      }
      const output = join(directory, 'unit.so');
      const object = existsSync(output) ? readFileSync(output) : Buffer.alloc(0);
      if (object.toString('latin1', 0, 4) !== '\x7fELF')
        throw new CompileError('the C compiler wrote no shared object', false);
      void this.precompileHeader(false);
      this.worked = true;
      return object;
    } catch (error) {
      if (!(error instanceof TimedOut)) throw error;
      // One that has just worked was given too much. Any other hangs, and would hold up every build in turn.
      const { worked } = this;
      this.worked = false;
      if (!worked) this.resting = { until: Date.now() + REST_MILLISECONDS, reason: error.message };
      throw new CompileError(error.message, worked);
    } finally {
      remove(directory);
    }
  }

  close(): void {
    this.closed = true;
    this.groups.forEach(killGroup);
    if (this.headers) remove(this.headers);
  }

  /** Compiles use the header once it is there. If it cannot be built, they are only slower. Never rejects. */
  async precompileHeader(urgent: boolean): Promise<void> {
    if (this.headerStarted || this.kept?.exists) return;
    this.headerStarted = true;
    const build = async (): Promise<void> => {
      const directory = this.makeDirectory();
      try {
        const input = ['-x', 'c-header', join(RUNTIME_INCLUDE, this.header)];
        await this.run([...this.toolchain.cc, ...this.flags, ...input, '-o', 'draft'], directory, urgent, 0);
        if (this.kept?.keep(join(directory, 'draft'))) return;
        renameSync(join(directory, 'draft'), join(directory, `${this.header}.gch`));
        this.headers = directory;
      } finally {
        if (this.headers !== directory) remove(directory);
      }
    };
    await build().catch(() => {});
  }

  private makeDirectory(): string {
    makePrivateDirectory(this.work);
    return mkdtempSync(join(this.work, 'cc-'));
  }

  private async run([file, ...args]: string[], cwd: string, urgent: boolean, bytes: number): Promise<void> {
    if (this.closed) throw new CompileError('the daemon is stopping', false);
    const limit = Number(this.env.FASTER_CC_TIMEOUT) > 0 ? Number(this.env.FASTER_CC_TIMEOUT) : DEFAULT_SECONDS;
    const seconds = limit * (1 + Math.floor(bytes / BYTES_PER_LIMIT));
    // In a process group of its own, so that ending it also ends cc1, the assembler and the linker.
    const child = execa(file, args, {
      cwd,
      env: { ...this.env, TMPDIR: cwd },
      extendEnv: false,
      detached: true,
      stdin: 'ignore',
      stdout: 'ignore',
      reject: false,
    });
    const { pid } = child;
    if (pid === undefined) throw new CompileError(`cannot run the C compiler ${file}: ${(await child).code}`, false);
    prioritiseSession(pid, urgent);
    let timedOut = false;
    const timer = setInterval(() => {
      if (isStarved(pid, seconds)) return;
      timedOut = true;
      killGroup(pid);
      child.stderr.destroy();
    }, seconds * 1000);
    this.groups.add(pid);
    const result = await child;
    this.groups.delete(pid);
    clearInterval(timer);

    if (timedOut) throw new TimedOut(`the C compiler ${file} timed out after ${seconds} seconds`);
    if (result.exitCode === 0) return;
    const lines = result.stderr.split('\n');
    const detail =
      lines.find((line) => /No space left|quota/.test(line)) ?? lines.find((line) => /\berror\b/.test(line));
    const status = result.signal ?? `status ${result.exitCode}`;
    throw new CompileError(`the C compiler ${file} failed: ${detail ?? (lines[0] || status)}`, true);
  }
}
