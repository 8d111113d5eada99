/** The daemon as the command line and other Node code reach it. */
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { closeSync, openSync } from 'node:fs';
import { createConnection, type Socket } from 'node:net';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';
import { readBuildId, ROOT } from '../cache/install.js';
import { CacheError, locateCache, makePrivateDirectory, type CacheLayout } from '../cache/layout.js';
import { daemonProcesses, homeOf, isAlive, listHomes, readInfo, socketAddress, type Home } from './home.js';
import { PROTOCOL_VERSION } from './protocol.js';
import type { DaemonStatus } from './status.js';

const ANSWER_MILLISECONDS = 5000;
const START_MILLISECONDS = 20_000;
const RETRY_MILLISECONDS = 20;

/** Undefined if no daemon listens. */
export async function connect(home: Home, service: string): Promise<Socket | undefined> {
  const info = readInfo(home);
  if (!info) return undefined;
  const address = socketAddress(home);
  try {
    const socket = createConnection(address.path);
    await once(socket, 'connect');
    const hello = { protocol: PROTOCOL_VERSION, build: home.build, token: info.token, pid: process.pid, service };
    socket.on('error', () => socket.destroy()).write(`${JSON.stringify(hello)}\n`);
    return socket;
  } catch {
    return undefined;
  } finally {
    address.release();
  }
}

function startDaemon(layout: CacheLayout, home: Home): void {
  makePrivateDirectory(home.queue);
  const log = openSync(home.log, 'a', 0o600);
  const env = { PATH: process.env.PATH, FASTER_IDLE: process.env.FASTER_IDLE };
  const args = [join(ROOT, 'dist/daemon/main.js'), layout.directory, home.build];
  spawn(process.execPath, args, { cwd: '/', env, detached: true, stdio: ['ignore', log, log] }).unref();
  closeSync(log);
}

/** Connects to one of daemon/services.ts, and starts the daemon if need be. */
export async function connectToService(service: string, env: NodeJS.ProcessEnv = process.env): Promise<Socket> {
  const layout = locateCache(env);
  const home = homeOf(layout, readBuildId().build);
  let socket = await connect(home, service);
  if (!socket) startDaemon(layout, home);
  for (const deadline = Date.now() + START_MILLISECONDS; !socket && Date.now() < deadline;) {
    await sleep(RETRY_MILLISECONDS);
    socket = await connect(home, service);
  }
  if (!socket) throw new CacheError(`the daemon did not start; see ${home.log}`);
  return socket;
}

/** Undefined if there is no daemon; 'silent' if there is one that does not answer. */
export async function askStatus(home: Home): Promise<DaemonStatus | 'silent' | undefined> {
  const socket = await connect(home, 'status');
  if (!socket) return undefined;
  try {
    const answer = JSON.parse(await text(socket.setTimeout(ANSWER_MILLISECONDS, () => socket.destroy())));
    return 'pid' in answer ? (answer as DaemonStatus) : 'silent';
  } catch {
    return 'silent';
  }
}

function signal(pid: number, name: NodeJS.Signals): void {
  try {
    process.kill(pid, name);
  } catch {
    // It has ended.
  }
}

async function awaitEnd(pids: readonly number[]): Promise<void> {
  const deadline = Date.now() + ANSWER_MILLISECONDS;
  while (pids.some(isAlive) && Date.now() < deadline) await sleep(RETRY_MILLISECONDS);
}

/** Returns whether there was a daemon. One that is still starting, or hangs, gets a signal. */
async function stopDaemon(home: Home): Promise<boolean> {
  const pids = daemonProcesses(home);
  const socket = await connect(home, 'stop');
  if (socket) {
    socket.resume().setTimeout(ANSWER_MILLISECONDS, () => socket.destroy());
    await new Promise((resolve) => socket.on('close', resolve));
  }
  for (const pid of daemonProcesses(home)) signal(pid, 'SIGKILL');
  await awaitEnd(pids.filter((pid) => pid !== process.pid));
  return socket !== undefined || pids.length > 0;
}

/** Stops the cache's daemons, of every version. Returns how many there were. */
export async function stopDaemons(layout: CacheLayout): Promise<number> {
  return (await Promise.all(listHomes(layout).map(stopDaemon))).filter(Boolean).length;
}
