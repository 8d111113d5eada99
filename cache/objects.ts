/**
 * The files of the cache, which are its truth: the index only summarises them.
 *
 * An object is never rewritten, because programs have it mapped. It appears whole, after its manifest and before
 * any link to it, and unlinking it does not disturb a program that has loaded it.
 */
import { createHash } from 'node:crypto';
import { lstatSync, readlinkSync, symlinkSync, utimesSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { crc32 } from 'node:zlib';
import { listDirectory, readIfPossible, readJson, remove, replaceAtomically, writeAtomically } from './files.js';
import { isTrusted, makePrivateDirectory, type CacheLayout } from './layout.js';

const MANIFEST_VERSION = 1;
const OBJECT_NAME = /^[0-9a-f]{32}-[0-9a-f]{8}\.so$/;
const SHELF = /^\w[\w.-]*\/\w[\w.-]*$/;

export interface StoredUnit {
  key: string;
  /** The sub that first asked for it. */
  name: string;
  /** The request, one character a byte. With it the unit can be built again for another CPU. */
  payload: string;
  native: boolean;
  reason?: string;
}

export interface Manifest {
  /** FAMILY/VARIANT: the directory of the links. */
  shelf: string;
  units: StoredUnit[];
  /** The C, under `sources`, if it was kept. */
  source?: string;
}

export const digest = (content: string | Uint8Array): string =>
  createHash('sha256').update(content).digest('hex').slice(0, 32);

/** The runtime checks the CRC, which is cheap, each time it loads the object. */
const nameOf = (bytes: Uint8Array): string => `${digest(bytes)}-${crc32(bytes).toString(16).padStart(8, '0')}.so`;

const manifestPath = (layout: CacheLayout, object: string): string =>
  join(layout.objects, object.replace(/\.so$/, '.json'));

export const listObjects = (layout: CacheLayout): string[] =>
  listDirectory(layout.objects).filter((name) => OBJECT_NAME.test(name));

function isStoredUnit(unit: Partial<StoredUnit> | null): boolean {
  const texts = [unit?.key, unit?.name, unit?.payload, unit?.reason ?? ''];
  return texts.every((text) => typeof text === 'string') && /^[0-9a-f]{32}$/.test(unit?.key ?? '');
}

export function readManifest(layout: CacheLayout, object: string): Manifest | undefined {
  const found = readJson(manifestPath(layout, object)) as (Manifest & { version: number }) | null | undefined;
  const sound =
    found?.version === MANIFEST_VERSION &&
    SHELF.test(found.shelf) &&
    /^[0-9a-f]{32}\.c$|^$/.test(found.source ?? '') &&
    Array.isArray(found.units) &&
    found.units.every(isStoredUnit);
  return sound ? found : undefined;
}

/** Returns the object's name. */
export function writeObject(layout: CacheLayout, bytes: Uint8Array, manifest: Manifest): string {
  const object = nameOf(bytes);
  makePrivateDirectory(layout.objects);
  writeAtomically(manifestPath(layout, object), JSON.stringify({ version: MANIFEST_VERSION, ...manifest }));
  try {
    writeAtomically(join(layout.objects, object), bytes);
  } catch (error) {
    remove(manifestPath(layout, object));
    throw error;
  }
  return object;
}

export function isSound(layout: CacheLayout, object: string): boolean {
  const path = join(layout.objects, object);
  const status = lstatSync(path, { throwIfNoEntry: false });
  const bytes = status?.isFile() && isTrusted(status) ? readIfPossible(path) : undefined;
  return bytes !== undefined && nameOf(bytes) === object;
}

/** Makes `object` the one that programs find under `key`, and counts that as a use. */
export function linkUnit(layout: CacheLayout, shelf: string, key: string, object: string): void {
  const link = join(layout.units, shelf, key);
  makePrivateDirectory(dirname(link));
  replaceAtomically(link, (draft) => symlinkSync(`../../../objects/${object}`, draft));
  const now = new Date();
  utimesSync(join(layout.objects, object), now, now);
}

export function linkedObject(layout: CacheLayout, shelf: string, key: string): string | undefined {
  try {
    return basename(readlinkSync(join(layout.units, shelf, key)));
  } catch {
    return undefined;
  }
}

/** Programs stamp an object's modification time when they load it. 0 if it is gone. */
export function lastUse(layout: CacheLayout, object: string): number {
  return lstatSync(join(layout.objects, object), { throwIfNoEntry: false })?.mtimeMs ?? 0;
}

function filesOf(layout: CacheLayout, object: string, manifest: Manifest | undefined): string[] {
  const source = manifest?.source ? [join(layout.sources, manifest.source)] : [];
  return [join(layout.objects, object), manifestPath(layout, object), ...source];
}

export function sizeOnDisk(layout: CacheLayout, object: string, manifest: Manifest | undefined): number {
  const sizes = filesOf(layout, object, manifest).map((path) => lstatSync(path, { throwIfNoEntry: false })?.size ?? 0);
  return sizes.reduce((sum, size) => sum + size, 0);
}

export function removeObject(layout: CacheLayout, object: string): void {
  const manifest = readManifest(layout, object);
  for (const { key } of manifest?.units ?? []) {
    if (manifest && linkedObject(layout, manifest.shelf, key) === object)
      remove(join(layout.units, manifest.shelf, key));
  }
  filesOf(layout, object, manifest).forEach(remove);
}
