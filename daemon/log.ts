import { appendFileSync, readFileSync, statSync, writeFileSync } from 'node:fs';

const MAX_BYTES = 256 * 1024;

/** Adds a line to a log, and drops the older half of a full one. A log that cannot be written is done without. */
export function appendToLog(path: string, message: string): void {
  try {
    appendFileSync(path, `${new Date().toISOString()} ${message}\n`, { mode: 0o600 });
    // In place, because the file is also the daemon's standard error.
    if (statSync(path).size > MAX_BYTES) writeFileSync(path, readFileSync(path).subarray(-MAX_BYTES / 2));
  } catch {
    // The disk is full, or the cache is gone.
  }
}
