/** The Perl files that a command line names, and where each one's modules are. */
import { readdirSync, readFileSync, statSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import { CliError } from '../error.js';

export interface Source {
  path: string;
  /** One character a byte. */
  text: string;
  /** For a module, the name by which `require` knows it. */
  requiredAs?: string;
  /** Searched for modules after perl's own path. */
  directories: string[];
}

const PERL_FILE = /\.(pl|pm|psgi|t)$/;
const NOT_SOURCE = /^(\..*|node_modules|blib|_Inline)$/;
const MENTIONS_TYPES = /\buse\s+(Perl::Types|RPerl|perltypes|types)\b/;

function readSource(path: string, top?: string): Source {
  const text = readFileSync(path, 'latin1');
  const absolute = resolve(path);
  const requiredAs = [...text.matchAll(/^\s*package\s+([\w:]+)/gm)]
    .map(([, name]) => `${name.replaceAll('::', '/')}.pm`)
    .find((file) => absolute.endsWith(`/${file}`));
  const own = requiredAs ? absolute.slice(0, -requiredAs.length - 1) || '/' : dirname(path);
  const directories = [own, ...(top ? [top] : []), '.'].flatMap((directory) => [directory, join(directory, 'lib')]);
  return { path, text, requiredAs, directories: [...new Set(directories)] };
}

function isPerl(path: string, name: string): boolean {
  if (name.includes('.')) return PERL_FILE.test(name);
  const text = statSync(path).mode & 0o100 ? readFileSync(path, 'latin1') : '';
  return /^#!.*perl/.test(text) && !isBuiltProgram(text);
}

function filesUnder(directory: string): string[] {
  const entries = readdirSync(directory, { withFileTypes: true }).sort((one, other) =>
    one.name < other.name ? -1 : 1,
  );
  return entries.flatMap((entry) => {
    const path = join(directory, entry.name);
    if (NOT_SOURCE.test(entry.name)) return [];
    if (entry.isDirectory()) return filesUnder(path);
    return statSync(path, { throwIfNoEntry: false })?.isFile() && isPerl(path, entry.name) ? [path] : [];
  });
}

export const BUILT_MARK = '# Written by `faster build`.';

export const isBuiltProgram = (text: string): boolean => text.split('\n', 2)[1]?.startsWith(BUILT_MARK) ?? false;

/** Of a directory, only the files that use types: compiling a file runs its BEGIN blocks. */
export function findSources(paths: readonly string[]): Source[] {
  const sources = paths.flatMap((path) => {
    const status = statSync(path, { throwIfNoEntry: false });
    if (!status) throw new CliError(`${path}: no such file or directory`, 2);
    if (!status.isDirectory()) return [readSource(path)];
    return filesUnder(path)
      .map((file) => readSource(file, path))
      .filter(({ text }) => MENTIONS_TYPES.test(text));
  });
  return [...new Map(sources.map((source) => [resolve(source.path), source])).values()];
}
