import { existsSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { join } from 'node:path';

const top = fileURLToPath(new URL('../..', import.meta.url));
/** The commands in test/tools run this file from dist/, one level deeper. */
export const ROOT = existsSync(join(top, 'package.json')) ? top : join(top, '..');
export const RUNTIME_LIB = join(ROOT, 'runtime/lib');
/** The built `faster` command, to be run by `node`. */
export const CLI = join(ROOT, 'dist/cli/main.js');
