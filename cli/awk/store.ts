/** Keeps translations in the cache, by a hash of the program, the options and the translator. */
import { createHash } from 'node:crypto';
import { lstatSync, mkdtempSync, readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { remove, writeAtomically } from '../../cache/files.js';
import { isTrusted, locateCache, makePrivateDirectory } from '../../cache/layout.js';
import type { Options } from './options.js';
import type { Source } from './source.js';

const MAX_ENTRIES = 500;
/** Ends every translation, so that one cut short by a crash is not run. */
const ENDING = '# end of the translation\n';

export interface Translation {
  path: string;
  /** Call when perl has finished with the file. */
  release(): void;
}

function keyOf(sources: readonly Source[], options: Options): string {
  const hash = createHash('sha256').update(JSON.stringify([sources, options]));
  const translator = fileURLToPath(new URL('.', import.meta.url));
  for (const file of readdirSync(translator, { recursive: true, encoding: 'utf8' }).sort()) {
    if (file.endsWith('.js')) hash.update(readFileSync(join(translator, file)));
  }
  return hash.digest('hex').slice(0, 32);
}

function cacheDirectory(): string | undefined {
  const { translations } = locateCache();
  makePrivateDirectory(translations);
  return isTrusted(lstatSync(translations)) ? translations : undefined;
}

/** The cache is only a saving: whatever goes wrong with it is a miss. */
function attempt<Result>(action: () => Result): Result | undefined {
  try {
    return action();
  } catch {
    return undefined;
  }
}

function dropOldest(directory: string): void {
  const paths = readdirSync(directory).map((name) => join(directory, name));
  if (paths.length <= MAX_ENTRIES) return;
  const dated = paths.map((path) => ({ path, time: statSync(path).mtimeMs })).sort((a, b) => a.time - b.time);
  for (const { path } of dated.slice(0, -MAX_ENTRIES / 2)) remove(path);
}

function isUsable(path: string): boolean | undefined {
  return attempt(() => isTrusted(lstatSync(path)) && readFileSync(path, 'latin1').endsWith(ENDING));
}

export async function translation(sources: readonly Source[], options: Options): Promise<Translation> {
  const directory = attempt(cacheDirectory);
  const path = directory && join(directory, `${keyOf(sources, options)}.pl`);
  if (path && isUsable(path)) return { path, release() {} };

  const { translate } = await import('./translate.js');
  const code = translate(sources, options) + ENDING;
  if (path) {
    attempt(() => writeAtomically(path, code));
    attempt(() => dropOldest(directory));
    if (isUsable(path)) return { path, release() {} };
  }
  const temporary = mkdtempSync(join(tmpdir(), 'faster-awk-'));
  writeFileSync(join(temporary, 'program.pl'), code);
  return { path: join(temporary, 'program.pl'), release: () => remove(temporary) };
}
