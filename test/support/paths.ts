import { fileURLToPath } from 'node:url';
import { join } from 'node:path';

export const ROOT = fileURLToPath(new URL('../..', import.meta.url));
export const RUNTIME_LIB = join(ROOT, 'runtime/lib');
/** The built `faster` command, to be run by `node`. */
export const CLI = join(ROOT, 'dist/cli/main.js');
