/** The daemon as the command line and other Node code reach it. */
import { once } from 'node:events';
import { createConnection, type Socket } from 'node:net';
import { text } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';
import type { CacheLayout } from '../cache/layout.js';
import { daemonProcesses, isAlive, listHomes, readInfo, socketAddress, type Home } from './home.js';
import { PROTOCOL_VERSION } from './protocol.js';
import type { DaemonStatus } from './status.js';

const ANSWER_MILLISECONDS = 5000;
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
