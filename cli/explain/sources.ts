import { statSync } from 'node:fs';
import { isUtf8 } from 'node:buffer';
import { readIfPossible } from '../../cache/files.js';

const MAX_BYTES = 16 * 1024 * 1024;

/** A `#line` directive can name anything, so only regular files are read. */
function readLines(file: string): string[] {
  try {
    const status = statSync(file);
    const bytes = status.isFile() && status.size <= MAX_BYTES ? readIfPossible(file) : undefined;
    const text = bytes?.toString(isUtf8(bytes) ? 'utf8' : 'latin1');
    return text ? text.replace(/\r?\n$/, '').split(/\r?\n/) : [];
  } catch {
    return [];
  }
}

/** The program's files, each read once. Code with no file, such as that of -e or a string eval, has no lines. */
export class Sources {
  private readonly files = new Map<string, string[]>();

  lines(file: string): readonly string[] {
    if (!this.files.has(file)) this.files.set(file, readLines(file));
    return this.files.get(file)!;
  }
}
