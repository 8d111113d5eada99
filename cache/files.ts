/** File operations for a directory that other processes change, or delete, at any moment. */
import { randomBytes } from 'node:crypto';
import { readdirSync, readFileSync, renameSync, rmSync, writeFileSync } from 'node:fs';

export function listDirectory(path: string): string[] {
  try {
    return readdirSync(path);
  } catch {
    return [];
  }
}

export function readIfPossible(path: string): Buffer | undefined {
  try {
    return readFileSync(path);
  } catch {
    return undefined;
  }
}

export function readJson(path: string): unknown {
  try {
    return JSON.parse(readFileSync(path, 'utf8'));
  } catch {
    return undefined;
  }
}

export function remove(path: string): void {
  rmSync(path, { recursive: true, force: true });
}

export const DRAFT_EXTENSION = '.draft';

/** Has `create` make a file under an unpredictable name, then renames it: readers see all of it or none. */
export function replaceAtomically(path: string, create: (draft: string) => void): void {
  const draft = `${path}.${randomBytes(6).toString('hex')}${DRAFT_EXTENSION}`;
  try {
    create(draft);
    renameSync(draft, path);
  } catch (error) {
    rmSync(draft, { force: true });
    throw error;
  }
}

export function writeAtomically(path: string, content: string | Uint8Array): void {
  replaceAtomically(path, (draft) => writeFileSync(draft, content, { mode: 0o600, flag: 'wx' }));
}
