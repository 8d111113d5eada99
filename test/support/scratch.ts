// A private directory and cache for one test file, so that tests never see each other's units or the user's.
import { existsSync, mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { execa } from 'execa';
import { afterAll } from 'vitest';
import { CLI } from './paths.js';

export class Scratch {
  readonly dir: string = mkdtempSync(join(tmpdir(), 'faster-test-'));
  /** For FASTER_CACHE. Not created here: the product makes it on first use. */
  readonly cache: string = join(this.dir, 'cache');
  private names = 0;

  /** Writes a file, and its parent directories, under the scratch directory. Returns its absolute path. */
  write(name: string, content: string | Uint8Array): string {
    const path = join(this.dir, name);
    mkdirSync(dirname(path), { recursive: true });
    writeFileSync(path, content);
    return path;
  }

  /** A path in the scratch directory that has not been handed out before. */
  freshPath(extension: string): string {
    return join(this.dir, `${++this.names}.${extension}`);
  }

  async stopDaemon(): Promise<void> {
    if (!existsSync(this.cache)) return;
    await execa(process.execPath, [CLI, 'stop'], { env: { FASTER_CACHE: this.cache }, reject: false, timeout: 30_000 });
  }

  async dispose(): Promise<void> {
    await this.stopDaemon();
    rmSync(this.dir, { recursive: true, force: true, maxRetries: 5 });
  }
}

/** Call at the top of a test file or `describe` block. Stops the daemon and deletes everything after its tests. */
export function useScratch(): Scratch {
  const scratch = new Scratch();
  afterAll(() => scratch.dispose());
  return scratch;
}
