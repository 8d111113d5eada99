/**
 * A bundle is a gzipped tar of a cache directory that holds one perl's units for one baseline CPU, and the runtime.
 * So it can be unpacked and checked with tar and sha256sum where there is no Node.
 *
 * `bundle.json` says what it is for and lists its symbolic links; `SHA256SUMS` covers every other file. In any later
 * version, `bundle.json` keeps its name and its fields `format` and `version`.
 */
import { createHash } from 'node:crypto';
import { gunzipSync, gzipSync } from 'node:zlib';
import { Header, Parser, Pax, type HeaderData, type ReadEntry } from 'tar';
import { CacheError } from '../layout.js';

const FORMAT = 'perl-faster-bundle';
export const BUNDLE_VERSION = 1;
const DESCRIPTION = 'bundle.json';
const CHECKSUMS = 'SHA256SUMS';

/** The link that goes on PERL5LIB where the package is not installed. */
export const LIB_LINK = 'lib';

const BLOCK = 512;
const MAX_BYTES = 2 ** 31 - 1;
/** No checksum covers a gzip header, so it is always this one: no name, no time, Unix. */
const GZIP_HEADER = Buffer.from([0x1f, 0x8b, 8, 0, 0, 0, 0, 0, 0, 3]);

const FILE_PATH = /^v1\/(objects|runtime|packages)(\/\w[\w.-]*)+$/;
const UNIT_PATH = /^v1\/units(\/\w[\w.-]*){2}\/[0-9a-f]{32}$/;
const UNIT_TARGET = /^\.\.\/\.\.\/\.\.\/(objects\/[\w-]+\.so)$/;
const LIB_TARGET = /^v1\/packages\/[0-9a-f]{16}\/runtime\/lib$/;

export interface Description {
  /** The build of Faster that made it. */
  build: string;
  /** Perl's version and a hash of its build options. */
  perl: string;
  cpu: string;
}

export interface Bundle extends Description {
  /** By path below the cache directory. */
  files: Map<string, Buffer>;
  /** From path to target. */
  links: Map<string, string>;
}

function checksumsOf(files: ReadonlyMap<string, Buffer>): string {
  const line = (path: string): string => `${createHash('sha256').update(files.get(path)!).digest('hex')}  ${path}\n`;
  return [...files.keys()].sort().map(line).join('');
}

function tarEntry(data: HeaderData, content: Buffer = Buffer.alloc(0)): Buffer[] {
  const header = new Header({ uid: 0, gid: 0, mtime: new Date(1000), size: content.length, ...data });
  const extended = header.encode() ? [new Pax({ path: data.path, linkpath: data.linkpath }).encode()] : [];
  return [...extended, header.block!, content, Buffer.alloc(-content.length & (BLOCK - 1))];
}

/** The same bundle always gives the same bytes. */
export function encodeBundle({ files, links, ...description }: Bundle): Buffer {
  const fields = { format: FORMAT, version: BUNDLE_VERSION, ...description, links: Object.fromEntries(links) };
  const all = new Map([[DESCRIPTION, Buffer.from(`${JSON.stringify(fields, null, 2)}\n`)], ...files]);
  all.set(CHECKSUMS, Buffer.from(checksumsOf(all)));
  // Directories are listed so that their modes do not depend on the umask of whoever unpacks them.
  const parentsOf = (path: string): string[] => [...path.matchAll(/\//g)].map(({ index }) => path.slice(0, index + 1));
  const directories = new Set([...all.keys(), ...links.keys()].flatMap(parentsOf));
  const blocks = [
    ...[...directories].flatMap((path) => tarEntry({ path, type: 'Directory', mode: 0o755 })),
    ...[...all].flatMap(([path, content]) => tarEntry({ path, type: 'File', mode: 0o644 }, content)),
    ...[...links].flatMap(([path, linkpath]) => tarEntry({ path, linkpath, type: 'SymbolicLink', mode: 0o777 })),
  ];
  return gzipSync(Buffer.concat([...blocks, Buffer.alloc(2 * BLOCK)]));
}

const damaged = (detail: string): CacheError => new CacheError(`it is damaged (${detail})`);

function inflate(bytes: Buffer): Buffer {
  if (!bytes.subarray(0, GZIP_HEADER.length).equals(GZIP_HEADER)) {
    throw new CacheError('it is damaged, or is not a bundle that `faster cache export` wrote');
  }
  let archive: Buffer;
  try {
    archive = gunzipSync(bytes, { maxOutputLength: MAX_BYTES });
  } catch (error) {
    throw damaged((error as Error).message);
  }
  if (bytes.readUInt32LE(bytes.length - 4) !== archive.length) throw damaged('it has bytes after its end');
  return archive;
}

function readArchive(archive: Buffer): Promise<Pick<Bundle, 'files' | 'links'>> {
  const [files, links] = [new Map<string, Buffer>(), new Map<string, string>()];
  return new Promise((resolve, reject) => {
    const onReadEntry = (entry: ReadEntry): void => {
      const chunks: Buffer[] = [];
      entry.on('end', () => {
        if (entry.type === 'File') files.set(entry.path, Buffer.concat(chunks));
        else if (entry.type === 'SymbolicLink') links.set(entry.path, entry.linkpath ?? '');
        else if (entry.type !== 'Directory') reject(damaged(`it holds a ${entry.type}`));
      });
      entry.on('data', (chunk) => chunks.push(chunk));
    };
    const parser = new Parser({ strict: true, onReadEntry });
    parser.on('error', (error: Error) => reject(damaged(error.message)));
    parser.on('end', () => resolve({ files, links }));
    parser.end(archive);
  });
}

function readDescription(bytes: Buffer | undefined): Description & { links: unknown } {
  let fields;
  try {
    fields = JSON.parse(String(bytes)) as Record<string, unknown> | null;
  } catch {
    // Refused below.
  }
  if (fields?.format !== FORMAT) throw new CacheError('it is not a bundle that `faster cache export` wrote');
  if (fields.version !== BUNDLE_VERSION) {
    const versions = `version ${JSON.stringify(fields.version)}, and this Faster reads version ${BUNDLE_VERSION}`;
    throw new CacheError(`its format is of ${versions}: import it with the Faster that exported it`);
  }
  const word = (name: string): string => {
    if (typeof fields[name] === 'string' && /^[\w.-]+$/.test(fields[name])) return fields[name];
    throw damaged(`its field '${name}' is not valid`);
  };
  return { build: word('build'), perl: word('perl'), cpu: word('cpu'), links: fields.links };
}

function isSoundLink(path: string, target: string, files: ReadonlyMap<string, Buffer>): boolean {
  if (path === LIB_LINK) return LIB_TARGET.test(target) && files.has(`${target}/Faster.pm`);
  return UNIT_PATH.test(path) && files.has(`v1/${UNIT_TARGET.exec(target)?.[1]}`);
}

/** Checks all of it. Throws a CacheError whose message is a clause about "it". */
export async function decodeBundle(bytes: Buffer): Promise<Bundle> {
  const { files, links } = await readArchive(inflate(bytes));
  const { links: listed, ...description } = readDescription(files.get(DESCRIPTION));
  const checksums = files.get(CHECKSUMS)?.toString();
  files.delete(CHECKSUMS);
  if (checksums !== checksumsOf(files)) throw damaged('its files do not match their checksums');
  if (JSON.stringify(listed) !== JSON.stringify(Object.fromEntries(links))) throw damaged('its links have changed');
  files.delete(DESCRIPTION);
  const stray =
    [...files.keys()].find((path) => !FILE_PATH.test(path)) ??
    [...links].find(([path, target]) => !isSoundLink(path, target, files))?.[0];
  if (stray !== undefined) throw damaged(`${JSON.stringify(stray)} has no place in a cache`);
  return { ...description, files, links };
}
