/** The SQLite index of the cache. It is a summary of the manifests, so any fault is mended by rebuilding it. */
import { closeSync, openSync, statSync } from 'node:fs';
import Database from 'better-sqlite3';
import { remove } from './files.js';
import type { CacheLayout } from './layout.js';
import { digest, listObjects, readManifest, sizeOnDisk, type Manifest } from './objects.js';

const SCHEMA_VERSION = 1;
const SCHEMA = `
  CREATE TABLE IF NOT EXISTS objects (name TEXT PRIMARY KEY, bytes INTEGER NOT NULL) WITHOUT ROWID;
  CREATE TABLE IF NOT EXISTS units (
    shelf TEXT NOT NULL, key TEXT NOT NULL, request TEXT NOT NULL,
    object TEXT NOT NULL REFERENCES objects ON DELETE CASCADE,
    name TEXT NOT NULL, native INTEGER NOT NULL, reason TEXT,
    PRIMARY KEY (shelf, key, request)
  ) WITHOUT ROWID;
  CREATE INDEX IF NOT EXISTS units_by_object ON units (object);
  PRAGMA user_version = ${SCHEMA_VERSION};`;

/** SQLite waits synchronously, and the daemon has clients to answer. */
const BUSY_MILLISECONDS = 1000;
const RETRY_DISK_MILLISECONDS = 30_000;

export interface IndexedUnit {
  object: string;
  native: boolean;
  reason?: string;
}

export interface Totals {
  objects: number;
  units: number;
  bytes: number;
}

const isBusy = (error: unknown): boolean =>
  error instanceof Database.SqliteError && error.code.startsWith('SQLITE_BUSY');

export class Catalogue {
  private database: Database.Database | undefined;
  private inode: number | undefined;
  private inMemorySince = 0;

  constructor(
    private readonly layout: CacheLayout,
    private readonly notify: (message: string) => void,
  ) {}

  /** The unit that was built from a request with this digest. */
  find(shelf: string, key: string, request: string): IndexedUnit | undefined {
    const sql = 'SELECT object, native, reason FROM units WHERE shelf = ? AND key = ? AND request = ?';
    type Row = { object: string; native: number; reason: string | null };
    const row = this.use((database) => database.prepare<string[], Row>(sql).get(shelf, key, request));
    return row && { object: row.object, native: row.native !== 0, reason: row.reason ?? undefined };
  }

  add(object: string, manifest: Manifest): void {
    this.use((database) => database.transaction(() => this.insert(database, object, manifest)).immediate());
  }

  forget(objects: readonly string[]): void {
    this.use((database) => database.transaction(() => this.drop(database, objects)).immediate());
  }

  sizes(): { name: string; bytes: number }[] {
    return this.use((database) => database.prepare<[], { name: string; bytes: number }>('SELECT * FROM objects').all());
  }

  bytes(): number {
    return this.use((database) => database.prepare('SELECT total(bytes) FROM objects').pluck().get() as number);
  }

  totals(): Totals {
    const sql = `SELECT count(*) AS objects, total(bytes) AS bytes,
      (SELECT count(*) FROM (SELECT DISTINCT shelf, key FROM units)) AS units FROM objects`;
    return this.use((database) => database.prepare(sql).get() as Totals);
  }

  close(): void {
    this.database?.close();
    this.database = undefined;
  }

  private use<T>(work: (database: Database.Database) => T): T {
    try {
      return work(this.current());
    } catch (error) {
      this.close();
      if (!isBusy(error)) this.notify(`the cache index is corrupt (${(error as Error).message}); rebuilding it`);
      try {
        if (!isBusy(error)) this.removeFiles();
        return work(this.current());
      } catch (again) {
        this.close();
        this.notify(`cannot write the cache index (${(again as Error).message}); keeping it in memory`);
        this.inMemorySince = Date.now();
        return work(this.open(':memory:'));
      }
    }
  }

  private current(): Database.Database {
    if (this.database?.memory && Date.now() - this.inMemorySince < RETRY_DISK_MILLISECONDS) return this.database;
    const inode = statSync(this.layout.index, { throwIfNoEntry: false })?.ino;
    if (this.database && !this.database.memory && inode === this.inode) return this.database;
    this.close();
    if (inode === undefined) {
      if (listObjects(this.layout).length > 0) this.notify('the cache index is missing; rebuilding it');
      this.removeFiles();
      closeSync(openSync(this.layout.index, 'a', 0o600));
    }
    this.inode = statSync(this.layout.index).ino;
    return this.open(this.layout.index);
  }

  private removeFiles(): void {
    for (const suffix of ['-wal', '-shm', '']) remove(this.layout.index + suffix);
  }

  private open(path: string): Database.Database {
    const database = (this.database = new Database(path, { timeout: BUSY_MILLISECONDS }));
    const version = database.pragma('user_version', { simple: true });
    if (version !== 0 && version !== SCHEMA_VERSION) throw new Error(`it has schema version ${String(version)}`);
    database.pragma('synchronous = OFF');
    database.pragma('journal_mode = WAL');
    database.pragma('wal_autocheckpoint = 100');
    database.pragma('foreign_keys = ON');
    database
      .transaction(() => {
        if (version === 0) database.exec(SCHEMA);
        this.reconcile(database);
      })
      .immediate();
    return database;
  }

  /** Programs delete damaged objects, and imports add objects, without telling the index. */
  private reconcile(database: Database.Database): void {
    const indexed = new Set(database.prepare('SELECT name FROM objects').pluck().all() as string[]);
    for (const object of listObjects(this.layout)) {
      if (!indexed.delete(object)) this.insert(database, object, readManifest(this.layout, object));
    }
    this.drop(database, [...indexed]);
  }

  private insert(database: Database.Database, object: string, manifest: Manifest | undefined): void {
    const bytes = sizeOnDisk(this.layout, object, manifest);
    database
      .prepare('INSERT INTO objects VALUES (?, ?) ON CONFLICT DO UPDATE SET bytes = excluded.bytes')
      .run(object, bytes);
    const insertUnit = database.prepare('INSERT OR REPLACE INTO units VALUES (?, ?, ?, ?, ?, ?, ?)');
    for (const { key, payload, name, native, reason } of manifest?.units ?? []) {
      insertUnit.run(manifest?.shelf, key, digest(payload), object, name, Number(Boolean(native)), reason ?? null);
    }
  }

  private drop(database: Database.Database, objects: readonly string[]): void {
    const dropObject = database.prepare('DELETE FROM objects WHERE name = ?');
    for (const object of objects) dropObject.run(object);
  }
}
