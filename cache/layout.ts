/** Where the cache is and what is in it. runtime/src/store/place.c makes the same choice by the same rules. */
import {
  accessSync,
  constants,
  lstatSync,
  mkdirSync,
  readFileSync,
  realpathSync,
  statfsSync,
  type Stats,
} from 'node:fs';
import { dirname, join, resolve } from 'node:path';

/** Names the directory below the cache, so that caches of different layouts can share one. */
export const LAYOUT_VERSION = 'v1';

/** SQLite opens no path over 512 bytes. */
const MAX_PATH_BYTES = 460;
const NETWORK_FILE_SYSTEMS: readonly number[] = [0x6969, 0xff534d42, 0xfe534d42];

export interface CacheLayout {
  /** What the user calls the cache directory. */
  directory: string;
  root: string;
  /** Shared objects, named by their content, each with a manifest. */
  objects: string;
  /** FAMILY/VARIANT/KEY, each a symbolic link to an object. */
  units: string;
  /** C that FASTER_DEBUG keeps. */
  sources: string;
  /** Runtimes of perls for which the package holds none. */
  runtime: string;
  /** The Perl that programs in other languages were translated to. */
  translations: string;
  /** A directory for each build's daemon, and the compiler's temporary files. */
  run: string;
  index: string;
  lookups: string;
  lastFailure: string;
}

/** A state of the cache directory that the user can mend. */
export class CacheError extends Error {}

export function layoutOf(directory: string): CacheLayout {
  const root = join(directory, LAYOUT_VERSION);
  return {
    directory,
    root,
    objects: join(root, 'objects'),
    units: join(root, 'units'),
    sources: join(root, 'sources'),
    runtime: join(root, 'runtime'),
    translations: join(root, 'translations'),
    run: join(root, 'run'),
    index: join(root, 'index.sqlite'),
    lookups: join(root, 'lookups'),
    lastFailure: join(root, 'last-failure.json'),
  };
}

export function makePrivateDirectory(path: string): void {
  mkdirSync(path, { recursive: true, mode: 0o700 });
}

const user = (): number => process.geteuid?.() ?? 0;
const ownerTrusted = (status: Stats): boolean => status.uid === 0 || status.uid === user();

/** Whether only this user, or root, can change the file. */
export const isTrusted = (status: Stats): boolean => ownerTrusted(status) && (status.mode & 0o022) === 0;

function ancestorsTrusted(path: string): boolean {
  const parent = dirname(path);
  if (parent === '/') return true;
  const status = lstatSync(parent);
  const shared = (status.mode & 0o002) !== 0 || ((status.mode & 0o020) !== 0 && status.gid !== process.getegid?.());
  return ownerTrusted(status) && (!shared || (status.mode & 0o1000) !== 0) && ancestorsTrusted(parent);
}

function isNoexec(path: string): boolean {
  let holder = { point: '', options: '' };
  for (const line of readFileSync('/proc/self/mounts', 'utf8').split('\n')) {
    const [, escaped = '', , options = ''] = line.split(' ');
    const point = escaped.replace(/\\([0-7]{3})/g, (_, octal: string) => String.fromCharCode(parseInt(octal, 8)));
    const contains = point === '/' || `${path}/`.startsWith(`${point}/`);
    if (contains && point.length >= holder.point.length) holder = { point, options };
  }
  return holder.options.split(',').includes('noexec');
}

/** Creates the cache if need be. Returns its layout, or why new units cannot go there. */
export function prepareCache(chosen: string): CacheLayout | string {
  try {
    makePrivateDirectory(chosen);
    const layout = layoutOf(realpathSync(chosen));
    if (Buffer.byteLength(layout.directory) > MAX_PATH_BYTES) return 'its path is too long';
    if (!isTrusted(lstatSync(layout.directory)) || !ancestorsTrusted(layout.directory)) {
      return 'it is not a directory that only this user can write to';
    }
    if (isNoexec(layout.directory)) return 'it is mounted noexec';
    makePrivateDirectory(layout.root);
    const parts = [layout.root, layout.objects, layout.units, layout.run];
    const statuses = parts.map((path) => lstatSync(path, { throwIfNoEntry: false }));
    if (statuses.some((status) => status && !isTrusted(status))) return 'others can write to a directory in it';
    accessSync(layout.root, constants.R_OK | constants.W_OK | constants.X_OK);
    if (NETWORK_FILE_SYSTEMS.includes(statfsSync(layout.root).type >>> 0)) return 'it is on a network file system';
    return layout;
  } catch (error) {
    return (error as Error).message;
  }
}

/** The user's choice or the default, then the directory that is used when that one cannot be. */
export function candidateDirectories(env: NodeJS.ProcessEnv = process.env): string[] {
  const chosen = env.FASTER_CACHE || env.FASTER_CACHEDIR || (env.HOME && join(env.HOME, '.perl-faster-cache'));
  const fallback = join(env.TMPDIR || '/tmp', `perl-faster-${user()}`);
  return (chosen ? [chosen, fallback] : [fallback]).map((path) => resolve(path));
}

/** The cache that a program run in this environment would add to. `onRefused` hears of each one passed over. */
export function locateCache(
  env: NodeJS.ProcessEnv = process.env,
  onRefused: (message: string) => void = () => {},
): CacheLayout {
  const refusals: string[] = [];
  for (const directory of candidateDirectories(env)) {
    const outcome = prepareCache(directory);
    if (typeof outcome !== 'string') {
      refusals.forEach((message) => onRefused(message));
      return outcome;
    }
    refusals.push(`cannot use the cache directory ${directory}: ${outcome}`);
  }
  throw new CacheError(refusals.join('; '));
}
