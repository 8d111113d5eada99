/** Says which files may have changed. Every kind of event means the same: read it again. Paths are bytes. */
import { lstatSync, readFileSync, readlinkSync, statSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { watch, type FSWatcher } from 'chokidar';
import { fromUtf8, toUtf8 } from './wire.js';

/** Changes that follow each other this closely are one save. */
const QUIET_MS = 12;
const LONGEST_SAVE_MS = 1000;
/** Polling finds what no event announces: network mounts, hard links, replaced directories. */
const POLL_MS = 1000;
const POLL_WITHOUT_EVENTS_MS = 150;
const MAX_LINKS = 40;
const MAX_FILE_BYTES = 16 << 20;

const bytes = (path: string): Buffer => Buffer.from(path, 'latin1');

function attempt<T>(action: () => T): T | undefined {
  try {
    return action();
  } catch {
    return undefined;
  }
}

export function readText(path: string): string | undefined {
  const status = attempt(() => statSync(bytes(path)));
  if (!status?.isFile() || status.size > MAX_FILE_BYTES) return undefined;
  return attempt(() => readFileSync(bytes(path), 'latin1'));
}

function stampOf(path: string): string {
  const status = attempt(() => statSync(bytes(path)));
  return status ? `${status.ino} ${status.size} ${status.mtimeMs} ${status.ctimeMs}` : '';
}

/** The directory entries that decide what `path` holds: each symbolic link on the way, and the file itself. */
function entriesOf(path: string): string[] {
  const entries: string[] = [];
  const rest = path.split('/');
  let reached = '/';
  for (let name; (name = rest.shift()) !== undefined && entries.length < MAX_LINKS;) {
    const entry = join(reached, name);
    const target = attempt(() => lstatSync(bytes(entry)).isSymbolicLink() && readlinkSync(bytes(entry), 'latin1'));
    if (target) {
      entries.push(entry);
      rest.unshift(...target.split('/'));
      if (target.startsWith('/')) reached = '/';
    } else reached = entry;
  }
  return [...entries, reached];
}

interface Directory {
  watcher: FSWatcher;
  /** From the name of an entry to the watched paths that lead through it. */
  names: Map<string, Set<string>>;
}

export class FileWatcher {
  private readonly files = new Map<string, { entries: string[]; stamp: string }>();
  private readonly directories = new Map<string, Directory>();
  private readonly touched = new Set<string>();
  private firstTouch = 0;
  private quiet: NodeJS.Timeout | undefined;
  private poller: NodeJS.Timeout = setInterval(() => this.poll(), POLL_MS).unref();
  private lacksEvents = false;

  /** `since` is when the first of the paths was noticed, by `performance.now()`. */
  constructor(
    private readonly onChange: (paths: string[], since: number) => void,
    private readonly log: (message: string) => void,
  ) {}

  add(path: string): void {
    this.files.set(path, { entries: [], stamp: '' });
    this.follow(path, entriesOf(path));
  }

  remove(path: string): void {
    this.follow(path, []);
    this.files.delete(path);
    this.touched.delete(path);
  }

  touch(path: string): void {
    if (!this.files.has(path)) return;
    if (this.touched.size === 0) this.firstTouch = performance.now();
    else if (performance.now() - this.firstTouch > LONGEST_SAVE_MS) return void this.touched.add(path);
    this.touched.add(path);
    clearTimeout(this.quiet);
    // After a stall of this process, events that are waiting must be seen before the save counts as over.
    const timer = setTimeout(() => setImmediate(() => this.quiet === timer && this.flush()), QUIET_MS);
    this.quiet = timer;
  }

  async close(): Promise<void> {
    clearInterval(this.poller);
    clearTimeout(this.quiet);
    this.files.clear();
    this.touched.clear();
    await Promise.all([...this.directories.values()].map(({ watcher }) => watcher.close()));
  }

  private flush(): void {
    const paths = [...this.touched];
    this.touched.clear();
    for (const path of paths) {
      this.follow(path, entriesOf(path));
      const file = this.files.get(path);
      if (file) file.stamp = stampOf(path);
    }
    if (paths.length > 0) this.onChange(paths, this.firstTouch);
  }

  private check(path: string): void {
    if (this.files.get(path)?.stamp !== stampOf(path)) this.touch(path);
  }

  private poll(): void {
    for (const path of this.files.keys()) this.check(path);
  }

  private follow(path: string, entries: string[]): void {
    const file = this.files.get(path);
    if (!file) return;
    for (const entry of entries) {
      const { names } = this.directories.get(dirname(entry)) ?? this.open(dirname(entry));
      names.set(basename(entry), (names.get(basename(entry)) ?? new Set<string>()).add(path));
    }
    for (const entry of file.entries.filter((old) => !entries.includes(old))) {
      const directory = this.directories.get(dirname(entry));
      const paths = directory?.names.get(basename(entry));
      if (paths?.delete(path) && paths.size === 0) directory?.names.delete(basename(entry));
      if (directory?.names.size !== 0) continue;
      this.directories.delete(dirname(entry));
      void directory.watcher.close();
    }
    file.entries = entries;
  }

  /** Watches the directory rather than its files, since an editor may replace a file with another. */
  private open(path: string): Directory {
    const names: Directory['names'] = new Map();
    const root = fromUtf8(path);
    const pathsOf = (entry: string | null): Iterable<string> => names.get(toUtf8(basename(entry ?? ''))) ?? [];
    const watcher = watch(root, {
      depth: 0,
      atomic: false,
      followSymlinks: false,
      ignoreInitial: true,
      ignored: (entry) => entry !== root && !names.has(toUtf8(basename(entry))),
    });
    const checkAll = (): void => names.forEach((paths) => paths.forEach((watched) => this.check(watched)));
    watcher
      // The raw event comes at once, and also for a second change that chokidar would merge with the first.
      .on('raw', (_, entry) => [...pathsOf(entry)].forEach((watched) => this.touch(watched)))
      .on('all', (_, entry) => (entry === root ? checkAll() : [...pathsOf(entry)].forEach((one) => this.check(one))))
      .on('ready', checkAll)
      .on('error', (error) => this.pollInstead(error as Error));
    const directory = { watcher, names };
    this.directories.set(path, directory);
    return directory;
  }

  private pollInstead(error: Error): void {
    if (this.lacksEvents || this.files.size === 0) return;
    this.lacksEvents = true;
    this.log(`polling for edits, since the system cannot announce them: ${error.message}`);
    clearInterval(this.poller);
    this.poller = setInterval(() => this.poll(), POLL_WITHOUT_EVENTS_MS).unref();
  }
}
