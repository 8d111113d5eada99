// A web server on a free loopback port, and wrk to load it. The service tests use this too.
import { spawn, type ChildProcess } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { get } from 'node:http';
import { createServer, type AddressInfo } from 'node:net';
import { text } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';
import { execa } from 'execa';
import { commandEnv, type Command } from './measure.js';

const START_MS = 60_000;
const STOP_MS = 20_000;
const MILLISECONDS: Record<string, number> = { us: 0.001, ms: 1, s: 1000, m: 60_000 };

export interface Load {
  requests: number;
  perSecond: number;
  /** In milliseconds. */
  p99: number;
  /** Socket errors, and responses other than 2xx and 3xx. */
  failed: number;
}

async function freeAddress(): Promise<string> {
  const probe = createServer().listen(0, '127.0.0.1');
  await once(probe, 'listening');
  const { port } = probe.address() as AddressInfo;
  await once(probe.close(), 'close');
  return `127.0.0.1:${port}`;
}

export function childrenOf(pid: number): number[] {
  return readFileSync(`/proc/${pid}/task/${pid}/children`, 'latin1').split(' ').filter(Boolean).map(Number);
}

export function residentMegabytes(pid: number): number {
  return Number(/^VmRSS:\s*(\d+)/m.exec(readFileSync(`/proc/${pid}/status`, 'latin1'))?.[1]) / 1024;
}

export class Server {
  stderr = '';
  private readonly child: ChildProcess;
  private readonly closed: Promise<unknown>;

  private constructor(
    readonly address: string,
    { argv: [file, ...args], env, cwd }: Command,
  ) {
    this.child = spawn(file, args, { cwd, env: commandEnv({ env }), stdio: ['ignore', 'ignore', 'pipe'] });
    this.child.stderr?.on('data', (chunk: Buffer) => (this.stderr += chunk.toString()));
    this.child.on('error', (error) => (this.stderr += error.message));
    this.closed = new Promise((resolve) => this.child.on('close', resolve));
  }

  /** Resolves once the server answers. `command` is given HOST:PORT. */
  static async start(command: (address: string) => Command): Promise<Server> {
    const address = await freeAddress();
    const server = new Server(address, command(address));
    for (const deadline = Date.now() + START_MS; server.child.exitCode === null && Date.now() < deadline;) {
      if (await server.get('/').catch(() => sleep(20))) return server;
    }
    await server.stop();
    throw new Error(`the server did not start: ${server.stderr.slice(-1000)}`);
  }

  get pid(): number {
    return this.child.pid ?? NaN;
  }

  /** The status and the body, over a connection of its own. */
  async get(path: string): Promise<string> {
    const request = get(`http://${this.address}${path}`, { agent: false, signal: AbortSignal.timeout(START_MS) });
    const [response] = await once(request, 'response');
    return `${response.statusCode} ${await text(response)}`;
  }

  /** `options` are wrk's. */
  async load(path: string, seconds: number, connections: number, options: readonly string[] = []): Promise<Load> {
    const settings = ['-t1', `-c${connections}`, `-d${seconds}s`, '--timeout', '60s', '--latency', ...options];
    const { stdout } = await execa('wrk', [...settings, `http://${this.address}${path}`]);
    const [, p99, unit] = /^\s*99%\s+([\d.]+)(\w+)/m.exec(stdout) ?? [];
    const failures = [/Socket errors:(.*)/, /Non-2xx or 3xx responses:(.*)/].flatMap(
      (line) => line.exec(stdout)?.[1].match(/\d+/g) ?? [],
    );
    return {
      requests: Number(/(\d+) requests in/.exec(stdout)?.[1]),
      perSecond: Number(/Requests\/sec:\s*([\d.]+)/.exec(stdout)?.[1]),
      p99: Number(p99) * MILLISECONDS[unit],
      failed: failures.reduce((sum, count) => sum + Number(count), 0),
    };
  }

  /** Resolves when the workers too have ended. */
  async stop(signal: NodeJS.Signals = 'SIGTERM'): Promise<void> {
    this.child.kill(signal);
    const timer = setTimeout(() => {
      this.child.kill('SIGKILL');
      this.child.stderr?.destroy();
    }, STOP_MS);
    await this.closed;
    clearTimeout(timer);
  }
}
