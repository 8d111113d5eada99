/** The directory of one build's daemon, in the cache. Its name keeps an upgraded client from an old daemon. */
import { closeSync, openSync, readlinkSync } from 'node:fs';
import { join } from 'node:path';
import { listDirectory, readIfPossible } from '../cache/files.js';
import type { CacheLayout } from '../cache/layout.js';

const MAX_SOCKET_PATH = 107;

export interface Home {
  build: string;
  directory: string;
  /** Locked by the daemon for life. */
  lock: string;
  /** Locked by a daemon that a program started, from before Node runs; holds its process id. */
  start: string;
  /** The daemon's process id and the secret of the handshake. Touched every second as a sign of life. */
  info: string;
  socket: string;
  queue: string;
  log: string;
}

export function homeOf(layout: CacheLayout, build: string): Home {
  const directory = join(layout.run, build);
  const [lock, start, info, socket, queue, log] = ['lock', 'start', 'info', 'socket', 'queue', 'log'].map((name) =>
    join(directory, name),
  );
  return { build, directory, lock, start, info, socket, queue, log };
}

export const listHomes = (layout: CacheLayout): Home[] =>
  listDirectory(layout.run)
    .filter((name) => /^[0-9a-f]{16}$/.test(name))
    .map((build) => homeOf(layout, build));

export function readInfo(home: Home): { pid: number; token: string } | undefined {
  const match = /^(\d+) ([0-9a-f]{32})\n/.exec(readIfPossible(home.info)?.toString() ?? '');
  return match ? { pid: Number(match[1]), token: match[2] } : undefined;
}

/** A socket's path has a small limit, so a long one goes through a descriptor, which must be released after use. */
export function socketAddress(home: Home): { path: string; release(): void } {
  if (Buffer.byteLength(home.socket) <= MAX_SOCKET_PATH) return { path: home.socket, release: () => {} };
  const directory = openSync(home.directory, 'r');
  return { path: `/proc/self/fd/${directory}/socket`, release: () => closeSync(directory) };
}

export function isAlive(pid: number): boolean {
  const stat = readIfPossible(`/proc/${pid}/stat`)?.toString('latin1');
  return stat !== undefined && stat[stat.lastIndexOf(')') + 2] !== 'Z';
}

function holdsOpen(pid: number, paths: readonly string[]): boolean {
  return listDirectory(`/proc/${pid}/fd`).some((fd) => {
    try {
      return paths.includes(readlinkSync(`/proc/${pid}/fd/${fd}`));
    } catch {
      return false;
    }
  });
}

/** The processes that are, or are becoming, this daemon. A process id alone could have been reused. */
export function daemonProcesses(home: Home): number[] {
  const named = new Set([readInfo(home)?.pid ?? 0, Number(readIfPossible(home.start)?.toString() ?? 0)]);
  return [...named].filter((pid) => pid > 0 && holdsOpen(pid, [home.lock, home.start]));
}
