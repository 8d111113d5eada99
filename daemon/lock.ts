import { closeSync, openSync, truncateSync } from 'node:fs';
import Database from 'better-sqlite3';

/** Long enough that of two who ask at the same instant, one gets the lock. */
const WAIT_MILLISECONDS = 200;

/**
 * Takes a lock that the kernel releases when this process ends, however it ends. Node has no call for that, but an
 * exclusive SQLite transaction is one. Returns how to release it, or undefined if another process has it.
 */
export function takeLock(path: string): (() => void) | undefined {
  closeSync(openSync(path, 'a', 0o600));
  truncateSync(path); // It holds no data, and SQLite would refuse any.
  const database = new Database(path, { timeout: WAIT_MILLISECONDS });
  try {
    database.pragma('journal_mode = MEMORY');
    database.exec('BEGIN EXCLUSIVE');
    return () => database.close();
  } catch (error) {
    database.close();
    if (error instanceof Database.SqliteError && error.code === 'SQLITE_BUSY') return undefined;
    throw error;
  }
}
