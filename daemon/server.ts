/** The daemon: its socket, its clients and its lifetime. */
import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { chmodSync, lstatSync, utimesSync } from 'node:fs';
import { createServer, type Server, type Socket } from 'node:net';
import { join } from 'node:path';
import { listDirectory, readIfPossible, remove, writeAtomically } from '../cache/files.js';
import { readBuildId } from '../cache/install.js';
import { makePrivateDirectory, type CacheLayout } from '../cache/layout.js';
import type { Desk } from './desk.js';
import { daemonProcesses, homeOf, isAlive, listHomes, readInfo, socketAddress, type Home } from './home.js';
import { takeLock } from './lock.js';
import { appendToLog } from './log.js';
import { Pool, type PoolOptions } from './pool.js';
import { decodeHello, LIMITS, oneLine, ProtocolError, type Hello } from './protocol.js';
import { SERVICES, type Service, type ServiceModule } from './services.js';
import type { DaemonStatus } from './status.js';

const PULSE_MILLISECONDS = 1000;
const PULSES_PER_SWEEP = 30;
const HANDSHAKE_MILLISECONDS = 10_000;
const STALE_HOME_MILLISECONDS = 24 * 3_600_000;

export interface DaemonOptions extends PoolOptions {
  /** Exit after this long with nothing to do and no connection. Default: never. */
  idleSeconds?: number;
  /** The header that units follow. */
  header?: string;
  services?: Readonly<Record<string, () => Promise<ServiceModule>>>;
  /** Also hears what goes into the log. */
  echo?: (message: string) => void;
}

/** Resolves with the line, and leaves the socket paused at the byte after it. */
function readFirstLine(socket: Socket): Promise<Buffer> {
  return new Promise((resolve, reject) => {
    let received = Buffer.alloc(0);
    const onData = (chunk: Buffer): void => {
      received = Buffer.concat([received, chunk]);
      const end = received.subarray(0, LIMITS.helloBytes).indexOf('\n');
      if (end < 0 && received.length < LIMITS.helloBytes) return;
      socket.pause().off('data', onData).setTimeout(0);
      if (end < 0) return reject(new ProtocolError(`the handshake is over ${LIMITS.helloBytes} bytes`));
      if (end + 1 < received.length) socket.unshift(received.subarray(end + 1));
      resolve(received.subarray(0, end));
    };
    socket.on('data', onData).setTimeout(HANDSHAKE_MILLISECONDS, () => socket.destroy());
  });
}

/** Removes what daemons that were killed, or are of builds long gone, have left. */
function sweepRunDirectory(layout: CacheLayout, own: Home): void {
  for (const name of listDirectory(layout.run)) {
    const owner = /^work-(\d+)-/.exec(name)?.[1];
    if (owner && !isAlive(Number(owner))) remove(join(layout.run, name));
  }
  for (const home of listHomes(layout)) {
    const stale = Date.now() - lstatSync(home.directory).mtimeMs > STALE_HOME_MILLISECONDS;
    if (stale && home.build !== own.build && daemonProcesses(home).length === 0) remove(home.directory);
  }
}

export class Daemon {
  /** Resolves when the daemon has stopped, for whatever cause. */
  readonly stopped: Promise<void>;
  private markStopped = (): void => {};
  private readonly token = randomBytes(16).toString('hex');
  private readonly server: Server = createServer((socket) => void this.greet(socket));
  private readonly sockets = new Set<Socket>();
  private readonly requestsByClient = new Map<number, number>();
  private readonly services = new Map<string, Promise<Service>>();
  private readonly startedAt = Date.now();
  private activeAt = Date.now();
  private pulses = 0;
  private timer: NodeJS.Timeout | undefined;
  private stopping = false;
  private releaseAddress = (): void => {};
  private desk!: Desk;

  private constructor(
    private readonly layout: CacheLayout,
    private readonly home: Home,
    private readonly releaseLock: () => void,
    private readonly options: DaemonOptions,
  ) {
    this.stopped = new Promise((resolve) => (this.markStopped = resolve));
  }

  /** Undefined if this cache has a daemon of this build already. */
  static async start(layout: CacheLayout, options: DaemonOptions = {}): Promise<Daemon | undefined> {
    const home = homeOf(layout, readBuildId().build);
    makePrivateDirectory(home.queue);
    const releaseLock = takeLock(home.lock);
    if (!releaseLock) return undefined;
    const daemon = new Daemon(layout, home, releaseLock, options);
    await daemon.open();
    return daemon;
  }

  log(message: string): void {
    appendToLog(this.home.log, message);
    this.options.echo?.(message);
  }

  async stop(cause: string): Promise<void> {
    if (this.stopping) return this.stopped;
    this.stopping = true;
    clearInterval(this.timer);
    this.log(`stopping: ${cause}`);
    // Closing unlinks the socket's path, which after a deletion of the cache may be a successor's.
    if (this.ownsHome()) {
      remove(this.home.info);
      this.server.close();
    }
    this.server.unref();
    this.releaseAddress();
    const closings = [...this.services.values()].map(async (service) => (await service).close());
    await Promise.allSettled([...closings, this.desk.close()]);
    this.releaseLock();
    for (const socket of this.sockets) socket.destroy();
    this.markStopped();
  }

  private async open(): Promise<void> {
    // The pool's thread loads the compiler while this one loads the rest.
    const pool = new Pool(this.options);
    pool.warmUp(['sync', 'eager'].includes(process.env.FASTER_MODE ?? ''));
    const { Desk } = await import('./desk.js');
    this.desk = new Desk(this.layout, this.home, pool, {
      header: this.options.header,
      log: (message) => this.log(message),
      onRequest: (pid) => this.meet(pid, 1),
    });
    remove(this.home.socket);
    const address = socketAddress(this.home);
    this.releaseAddress = address.release;
    writeAtomically(this.home.info, `${process.pid} ${this.token}\n`);
    await once(this.server.listen(address.path), 'listening');
    this.server.on('error', (error) => this.log(`cannot accept a connection: ${error.message}`));
    chmodSync(this.home.socket, 0o600);
    this.log(`started as process ${process.pid} for ${this.layout.directory}`);
    this.desk.sweep();
    this.desk.takeAll();
    this.timer = setInterval(() => this.pulse(), PULSE_MILLISECONDS);
  }

  private ownsHome(): boolean {
    return readInfo(this.home)?.token === this.token;
  }

  private meet(pid: number, requests: number): void {
    this.requestsByClient.set(pid, (this.requestsByClient.get(pid) ?? 0) + requests);
    this.activeAt = Date.now();
  }

  private forgetEndedClients(): void {
    for (const pid of this.requestsByClient.keys()) if (!isAlive(pid)) this.requestsByClient.delete(pid);
  }

  private causeToStop(): string | undefined {
    if (!this.ownsHome() || !lstatSync(this.home.socket, { throwIfNoEntry: false })) return 'its directory was deleted';
    const idleMilliseconds = Date.now() - this.activeAt;
    if (idleMilliseconds >= (this.options.idleSeconds ?? Infinity) * 1000) return 'idle';
    const replaced = idleMilliseconds > PULSE_MILLISECONDS && readBuildId().build !== this.home.build;
    return replaced ? 'another version of Faster was installed' : undefined;
  }

  private pulse(): void {
    try {
      const now = new Date();
      if (this.desk.busy || this.sockets.size > 0) this.activeAt = now.getTime();
      if (this.ownsHome()) utimesSync(this.home.info, now, now);
      this.desk.takeAll();
      const cause = this.causeToStop();
      if (cause) return void this.stop(cause);
      if (this.pulses++ % PULSES_PER_SWEEP > 0) return;
      this.forgetEndedClients();
      this.desk.sweep();
      sweepRunDirectory(this.layout, this.home);
    } catch (error) {
      // With its own files gone, the daemon could not start another thread or compile a header.
      if ((error as NodeJS.ErrnoException).path?.endsWith('build-id')) void this.stop('Faster was uninstalled');
      else this.log(`housekeeping failed: ${(error as Error).message}`);
    }
  }

  private async greet(socket: Socket): Promise<void> {
    this.sockets.add(socket);
    socket.on('error', () => socket.destroy()).on('close', () => this.sockets.delete(socket));
    try {
      await this.dispatch(socket, decodeHello(await readFirstLine(socket), this.home.build, this.token));
    } catch (error) {
      this.log(`refused a connection: ${oneLine((error as Error).message)}`);
      socket.end(`${JSON.stringify({ error: (error as Error).message })}\n`, () => socket.destroy());
    }
  }

  private async dispatch(socket: Socket, { service, id, pid }: Hello): Promise<void> {
    if (service === 'build') {
      socket.resume();
      await this.desk.take(id);
      socket.destroy();
    } else if (service === 'status') {
      socket.resume().end(`${JSON.stringify(await this.status())}\n`);
    } else if (service === 'stop') {
      await this.stop('asked to');
    } else {
      const loaded = await this.service(service);
      this.meet(pid, 0);
      loaded.accept(socket, { pid });
    }
  }

  private service(name: string): Promise<Service> {
    const known = this.options.services ?? SERVICES;
    if (!Object.hasOwn(known, name)) throw new ProtocolError(`there is no service '${name}'`);
    const context = { log: (message: string) => this.log(message) };
    const service = this.services.get(name) ?? known[name]().then((module) => module.createService(context));
    this.services.set(name, service);
    return service;
  }

  private async status(): Promise<DaemonStatus> {
    this.forgetEndedClients();
    const commandOf = (pid: number): string => oneLine(readIfPossible(`/proc/${pid}/cmdline`)?.toString() ?? '');
    const services = [...this.services].map(async ([name, service]) => [name, (await service).status?.() ?? {}]);
    return {
      pid: process.pid,
      build: this.home.build,
      uptimeSeconds: Math.round((Date.now() - this.startedAt) / 1000),
      memoryBytes: process.memoryUsage.rss(),
      clients: [...this.requestsByClient].map(([pid, requests]) => ({ pid, command: commandOf(pid), requests })),
      queue: this.desk.queue,
      builds: this.desk.builds,
      services: Object.fromEntries(await Promise.all(services)),
    };
  }
}

/** Runs a daemon as this process's one job, until it stops. False if the cache has one already. */
export async function serve(layout: CacheLayout, options: DaemonOptions): Promise<boolean> {
  process.umask(0o077);
  const daemon = await Daemon.start(layout, options);
  if (!daemon) return false;
  for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP'] as const) process.on(signal, () => void daemon.stop(signal));
  // One client's trouble must not end the service of the others.
  process.on('uncaughtException', (error) => daemon.log(`internal error: ${error.stack}`));
  await daemon.stopped;
  return true;
}
