/** The text of a built program: runtime/lib/Faster/Bundle.pm, an archive for it, and then the user's program itself. */
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { RUNTIME_LIB } from '../../cache/install.js';
import { BUILT_MARK, type Source } from './sources.js';

export interface Bundle {
  program: Source;
  /** By the name that `require` asks for. `path` is the one that messages give. */
  modules: Map<string, { path: string; bytes: Buffer }>;
  /** The runtime first, then the units' objects. */
  libraries: Buffer[];
  abi: string;
  build: string;
  cpu: string;
  /** For $RPerl::CHECK. */
  check?: string;
}

const BYTES_PER_LINE = 63;
const ELF_MACHINE_OFFSET = 18;
const BASE64 = 'ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/';
/** No line of uuencoded text has a small letter. */
const END_OF_ARCHIVE = 'end_of_archive';

/** The one compact encoding that perl reads with no module. */
function uuencode(bytes: Buffer): string {
  const digit = (value: number): string => String.fromCharCode(value ? 32 + value : 96);
  let text = '';
  for (let start = 0; start < bytes.length; start += BYTES_PER_LINE) {
    const line = bytes.subarray(start, start + BYTES_PER_LINE);
    text += `${digit(line.length)}${line.toString('base64').replace(/./g, (c) => digit(Math.max(0, BASE64.indexOf(c))))}\n`;
  }
  return text;
}

const asBytes = (text: string): string => Buffer.from(text).toString('latin1');

/** `bytes` has one character a byte. */
const perlString = (bytes: string): string =>
  `"${bytes.replace(/[^\w ./:-]/g, (c) => `\\x${c.charCodeAt(0).toString(16).padStart(2, '0')}`)}"`;

export function bundleText({ program, modules, libraries, abi, build, cpu, check = '' }: Bundle): Buffer {
  let archive = '';
  const store = (bytes: Buffer): string => {
    const [start, encoded] = [archive.length, uuencode(bytes)];
    archive += encoded;
    return `[${start}, ${encoded.length}]`;
  };
  const file = (path: string, bytes: Buffer): string => `{ path => ${perlString(path)}, at => ${store(bytes)} }`;

  // A #line comment has no way to write these characters.
  const name = asBytes(program.path).replace(/["\r\n]/g, '_');
  const text = program.text.replace(/^\xef\xbb\xbf/, '');
  const shebang = /^#!.*perl.*\n?/.exec(text)?.[0] ?? '';
  const contents = [
    ...Object.entries({ abi, build, cpu, check }).map(([field, value]) => `${field} => ${perlString(value)}`),
    `machine => ${libraries[0].readUInt16LE(ELF_MACHINE_OFFSET)}`,
    `program => ${file(name, Buffer.from(text, 'latin1'))}`,
    `libraries => [${libraries.map(store).join(', ')}]`,
    `modules => {\n${[...modules].map(([key, { path, bytes }]) => `${perlString(key)} => ${file(path, bytes)},\n`).join('')}}`,
  ];
  const lines = [
    shebang.trimEnd() || '#!/usr/bin/env perl',
    `${BUILT_MARK} The program's own text is at the end.`,
    'BEGIN {',
    readFileSync(join(RUNTIME_LIB, 'Faster/Bundle.pm'), 'latin1'),
    `start({\n${contents.join(',\n')}\n}, <<'${END_OF_ARCHIVE}');`,
    archive + END_OF_ARCHIVE,
    '}',
    `#line ${shebang ? 2 : 1} "${name}"`,
    text.slice(shebang.length),
  ];
  return Buffer.from(lines.join('\n'), 'latin1');
}
