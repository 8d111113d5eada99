/** Where this package is, and which build of it. */
import { existsSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';

// This module runs from dist/cache/, and under the tests from cache/.
const parent = dirname(dirname(fileURLToPath(import.meta.url)));

export const ROOT: string = existsSync(join(parent, 'package.json')) ? parent : dirname(parent);
export const RUNTIME_LIB: string = join(ROOT, 'runtime/lib');
export const RUNTIME_INCLUDE: string = join(ROOT, 'runtime/include');
export const RUNTIME_BUILDER: string = join(ROOT, 'runtime/build.pl');

/** Hashes of the runtime's sources, and of those with the compiler and daemon. `npm run build` writes them. */
export function readBuildId(): { sources: string; build: string } {
  const [sources = '', build = ''] = readFileSync(join(ROOT, 'dist/build-id'), 'latin1').trim().split(' ');
  return { sources, build };
}
