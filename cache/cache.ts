/** Publishing, eviction and statistics. All of it is safe while programs and other daemons use the cache. */
import { existsSync, lstatSync, rmdirSync } from 'node:fs';
import { join } from 'node:path';
import { Catalogue, type IndexedUnit, type Totals } from './catalogue.js';
import { DRAFT_EXTENSION, listDirectory, readIfPossible, remove } from './files.js';
import type { CacheLayout } from './layout.js';
import { isSound, lastUse, listObjects, readManifest, removeObject, writeObject, type Manifest } from './objects.js';

/** Eviction goes this far below the cap, so that it is not needed again for the very next object. */
const LOW_WATER = 0.9;
const HOUR = 3_600_000;
const STALE_RUNTIME_AGE = 30 * 24 * HOUR;

export interface CacheStats extends Totals {
  directory: string;
  /** Lookups by programs, which add theirs when they end and about once a second while they look. */
  hits: number;
  misses: number;
  /** From 0 to 1; null before the first lookup. */
  hitRate: number | null;
}

export interface Removed {
  objects: number;
  bytes: number;
}

const olderThan = (path: string, age: number): boolean =>
  Date.now() - (lstatSync(path, { throwIfNoEntry: false })?.mtimeMs ?? Infinity) > age;

const pathsIn = (directory: string): string[] => listDirectory(directory).map((name) => join(directory, name));

function removeIfEmpty(directory: string): void {
  try {
    rmdirSync(directory);
  } catch {
    // It still holds something.
  }
}

export class Cache {
  private readonly catalogue: Catalogue;

  /** `notify` hears of damage that was found and mended. */
  constructor(
    readonly layout: CacheLayout,
    notify: (message: string) => void = () => {},
  ) {
    this.catalogue = new Catalogue(layout, notify);
  }

  /** The sound object, if any, that was built from a request with this digest. */
  find(shelf: string, key: string, request: string): IndexedUnit | undefined {
    const found = this.catalogue.find(shelf, key, request);
    if (!found || isSound(this.layout, found.object)) return found;
    this.removeAll([found.object]);
    return undefined;
  }

  /** Stores an object and returns its name. Programs find it once its units are linked. */
  add(bytes: Uint8Array, manifest: Manifest): string {
    const object = writeObject(this.layout, bytes, manifest);
    this.catalogue.add(object, manifest);
    return object;
  }

  /** Evicts the least recently used objects if the cache is over `limit` bytes. */
  evict(limit: number, spare?: string): Removed {
    const total = this.catalogue.bytes();
    if (total <= limit) return { objects: 0, bytes: 0 };
    const candidates = this.catalogue
      .sizes()
      .filter(({ name }) => name !== spare)
      .map((object) => ({ ...object, used: lastUse(this.layout, object.name) }))
      .sort((first, second) => first.used - second.used);
    const victims: string[] = [];
    let bytes = 0;
    for (const candidate of candidates) {
      if (total - bytes <= limit * LOW_WATER) break;
      victims.push(candidate.name);
      bytes += candidate.bytes;
    }
    this.removeAll(victims);
    return { objects: victims.length, bytes };
  }

  /** Evicts down to `limit`, and removes what is damaged or left over. */
  prune(limit: number): Removed {
    const before = this.catalogue.totals();
    this.removeAll(listObjects(this.layout).filter((object) => !isSound(this.layout, object)));
    this.evict(limit);
    this.removeLeftovers();
    const after = this.catalogue.totals();
    return { objects: before.objects - after.objects, bytes: before.bytes - after.bytes };
  }

  clear(): Removed {
    const { objects, bytes } = this.catalogue.totals();
    const { units, sources, runtime, translations, lookups, lastFailure } = this.layout;
    this.removeAll(listObjects(this.layout));
    [...pathsIn(units), ...pathsIn(this.layout.objects)].forEach(remove);
    [sources, runtime, translations, lookups, lastFailure].forEach(remove);
    return { objects, bytes };
  }

  stats(): CacheStats {
    const counters = readIfPossible(this.layout.lookups);
    const [misses, hits] = [0, 8].map((offset) =>
      counters?.length === 16 ? Number(counters.readBigUInt64LE(offset)) : 0,
    );
    const hitRate = hits + misses > 0 ? hits / (hits + misses) : null;
    return { directory: this.layout.directory, ...this.catalogue.totals(), hits, misses, hitRate };
  }

  close(): void {
    this.catalogue.close();
  }

  private removeAll(objects: readonly string[]): void {
    for (const object of objects) removeObject(this.layout, object);
    this.catalogue.forget(objects);
  }

  /** Young files are left alone: a daemon may be publishing them. */
  private removeLeftovers(): void {
    const { layout } = this;
    const kept = new Set(
      listObjects(layout).map((object) => join(layout.sources, readManifest(layout, object)?.source ?? '')),
    );
    const orphans = pathsIn(layout.objects).filter(
      (path) => path.endsWith(DRAFT_EXTENSION) || !existsSync(path.replace(/\.json$/, '.so')),
    );
    orphans.push(...pathsIn(layout.sources).filter((path) => !kept.has(path)));
    orphans.filter((path) => olderThan(path, HOUR)).forEach(remove);
    for (const family of pathsIn(layout.units)) {
      for (const shelf of pathsIn(family)) {
        pathsIn(shelf)
          .filter((link) => !existsSync(link))
          .forEach(remove);
        removeIfEmpty(shelf);
      }
      removeIfEmpty(family);
    }
    // Each perl keeps its newest runtime.
    for (const perl of pathsIn(layout.runtime)) {
      const built = (path: string): number => lstatSync(path).mtimeMs;
      const runtimes = pathsIn(perl).filter((path) => path.endsWith('.so'));
      runtimes.sort((first, second) => built(second) - built(first));
      runtimes.filter((path, rank) => rank > 0 && olderThan(path, STALE_RUNTIME_AGE)).forEach(remove);
    }
  }
}
