/**
 * Precompiled headers that outlive a daemon. They lie in the package, beside the runtime, so that even the first
 * compile for an empty cache is spared the parsing of perl's headers.
 */
import { chmodSync, copyFileSync, existsSync, mkdirSync, readFileSync, renameSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { listDirectory, remove } from '../cache/files.js';
import { ROOT, RUNTIME_INCLUDE } from '../cache/install.js';
import { digest } from '../cache/objects.js';
import { environmentOf, type Toolchain } from './protocol.js';

const HEADERS = join(ROOT, 'runtime/build/headers');

export class KeptHeader {
  /** For the compiler's include path. */
  readonly directory: string;
  private readonly file: string;
  private readonly edition: string;
  private damaged = false;

  private constructor(toolchain: Toolchain, flags: readonly string[], header: string) {
    const ours = listDirectory(RUNTIME_INCLUDE).map((name) => readFileSync(join(RUNTIME_INCLUDE, name), 'latin1'));
    const perls = ['perl.h', 'config.h'].map((name) => statSync(join(toolchain.core, name)).ctimeMs);
    this.edition = digest(JSON.stringify([RUNTIME_INCLUDE, ours]));
    const use = digest(JSON.stringify([toolchain.variant, flags, header, perls]));
    this.directory = join(HEADERS, `${this.edition}-${use}`);
    this.file = join(this.directory, `${header}.gch`);
  }

  /** Only perl's own compiler has one: each takes some 30 MB, and FASTER_CC can name any number of others. */
  static of(toolchain: Toolchain, flags: readonly string[], header: string): KeptHeader | undefined {
    try {
      return environmentOf(toolchain).FASTER_CC ? undefined : new KeptHeader(toolchain, flags, header);
    } catch {
      return undefined; // The compiler will say which header is missing.
    }
  }

  get exists(): boolean {
    return !this.damaged && existsSync(this.file);
  }

  /** Leaves the file unused until `keep` has replaced it. */
  discard(): void {
    this.damaged = true;
  }

  /** Copies a precompiled header here, and removes the outdated ones. False if the package is not ours to write in. */
  keep(built: string): boolean {
    const draft = `${this.file}.${process.pid}`;
    try {
      if (statSync(ROOT).uid !== process.geteuid?.()) return false;
      for (const name of listDirectory(HEADERS)) if (!name.startsWith(this.edition)) remove(join(HEADERS, name));
      for (const directory of [HEADERS, this.directory]) {
        if (!existsSync(directory)) mkdirSync(directory);
        chmodSync(directory, 0o755);
      }
      try {
        copyFileSync(built, draft);
        chmodSync(draft, 0o644);
        renameSync(draft, this.file);
      } finally {
        remove(draft);
      }
      this.damaged = false;
      return true;
    } catch {
      return false;
    }
  }
}
