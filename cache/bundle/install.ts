/** Adds a checked bundle to a cache directory, which programs may be using. */
import { existsSync, lstatSync, mkdirSync, symlinkSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { replaceAtomically } from '../files.js';
import { CacheError, LAYOUT_VERSION, prepareCache, type CacheLayout } from '../layout.js';
import { LIB_LINK, type Bundle } from './format.js';

/** A service seldom runs as the user who deploys it, so what is new here is readable as far as the umask allows. */
export function installBundle({ files, links }: Bundle, directory: string): CacheLayout {
  const lib = join(directory, LIB_LINK);
  if (existsSync(lib) && !lstatSync(lib).isSymbolicLink()) throw new CacheError(`${lib} is in the way`);
  mkdirSync(join(directory, LAYOUT_VERSION), { recursive: true, mode: 0o755 });
  const layout = prepareCache(directory);
  if (typeof layout === 'string') throw new CacheError(`cannot use the cache directory ${directory}: ${layout}`);
  const place = (path: string, create: (draft: string) => void): void => {
    mkdirSync(dirname(join(directory, path)), { recursive: true, mode: 0o755 });
    replaceAtomically(join(directory, path), create);
  };
  // Links come last: until then, no program finds any of it.
  for (const [path, bytes] of files) place(path, (draft) => writeFileSync(draft, bytes, { mode: 0o644, flag: 'wx' }));
  for (const [path, target] of links) place(path, (draft) => symlinkSync(target, draft));
  return layout;
}
