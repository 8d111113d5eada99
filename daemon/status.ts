/** What the daemon says of itself. */
import { readJson, writeAtomically } from '../cache/files.js';
import type { CacheLayout } from '../cache/layout.js';

export interface ClientStatus {
  pid: number;
  command: string;
  requests: number;
}

export interface DaemonStatus {
  pid: number;
  build: string;
  uptimeSeconds: number;
  memoryBytes: number;
  /** Running programs that have asked for a unit or are connected. One that finds all in the cache is not seen. */
  clients: ClientStatus[];
  queue: { waiting: number; compiling: number };
  builds: { compiled: number; shared: number; failed: number };
  services: Record<string, unknown>;
}

export interface Failure {
  /** ISO 8601. */
  time: string;
  name: string;
  reason: string;
}

/** Kept in the cache, since the daemon may have exited by the time someone asks. */
export function recordFailure(layout: CacheLayout, failure: Failure): void {
  try {
    writeAtomically(layout.lastFailure, JSON.stringify(failure));
  } catch {
    // The failure was probably a full disk.
  }
}

export function readLastFailure(layout: CacheLayout): Failure | null {
  const found = readJson(layout.lastFailure) as Partial<Failure> | null | undefined;
  return found?.time && found.reason ? (found as Failure) : null;
}
