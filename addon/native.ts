// Finds the compiled addon for the perl on PATH, and builds it on first use. Installing the package compiles nothing
// of it, so that an install never needs libperl, a download or a writable prefix.
import { execFile } from 'node:child_process';
import { createHash } from 'node:crypto';
import * as fs from 'node:fs';
import { constants } from 'node:os';
import { dirname, join, resolve } from 'node:path';
import { promisify } from 'node:util';
import { ROOT } from '../cache/install.js';

export interface NativeInterpreter {
  send(message: Buffer, length: number): void;
  abort(id: number): void;
  signal(number: number): void;
  keepAlive(needed: boolean): void;
  release(): void;
}

export interface Binding {
  Interpreter: new (argv: readonly string[], listener: (message: Buffer) => void) => NativeInterpreter;
}

/** What addon/describe.pl prints. */
export interface PerlBuild {
  executable: string;
  abi: string;
  threads: boolean;
  core: string;
  cc: string[];
  ccflags: string[];
  libraryPath: string[];
  libs: string[];
  caches: string[];
}

export const ADDON_SOURCES: string = join(ROOT, 'addon/src');

export async function describePerl(): Promise<PerlBuild> {
  try {
    const env = { ...process.env, PERL5OPT: '', PERL_UNICODE: undefined };
    const { stdout } = await promisify(execFile)('perl', [join(ROOT, 'addon/describe.pl')], { env });
    return JSON.parse(stdout) as PerlBuild;
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code !== 'ENOENT') throw error;
    throw new Error('perl was not found on PATH: install it (Debian: perl)', { cause: error });
  }
}

/** Node-API is stable, so one build serves every version of Node. */
function addonName(perl: PerlBuild): string {
  const hash = createHash('sha256').update(`${process.arch} ${perl.core}`);
  for (const name of fs.readdirSync(ADDON_SOURCES).sort()) hash.update(fs.readFileSync(join(ADDON_SOURCES, name)));
  return `addon-${hash.digest('hex').slice(0, 16)}.node`;
}

/** A place for the addon, as the directories from the first that must be trusted down to the one that holds it. */
function places(perl: PerlBuild): string[][] {
  const steps = (top: string, ...names: string[]): string[] => [
    top,
    ...names.map((_, index) => join(top, ...names.slice(0, index + 1))),
  ];
  return [
    steps(join(ROOT, 'addon/build'), perl.abi),
    ...perl.caches.map((cache) => steps(resolve(cache), 'v1', 'runtime', perl.abi)),
  ];
}

function onlyOurs(path: string): boolean {
  const { mode, uid } = fs.statSync(path);
  return (mode & 0o022) === 0 && (uid === 0 || uid === process.geteuid?.());
}

const DIGEST_SIZE = 32;
const digest = (bytes: Buffer): Buffer => createHash('sha256').update(bytes).digest();

/** Mapping a truncated object would kill Node, so the file ends with its own digest. */
function usable(steps: string[], name: string): boolean {
  const path = join(steps.at(-1)!, name);
  try {
    if (![...steps, path].every(onlyOurs)) return false;
    const bytes = fs.readFileSync(path);
    return digest(bytes.subarray(0, -DIGEST_SIZE)).equals(bytes.subarray(-DIGEST_SIZE));
  } catch {
    return false;
  }
}

function prepare(steps: string[]): boolean {
  const inPackage = steps[0].startsWith(`${ROOT}/addon/`);
  try {
    if (inPackage && fs.statSync(ROOT).uid !== process.geteuid?.()) return false;
    for (const step of steps) {
      fs.mkdirSync(step, { recursive: true, mode: inPackage ? 0o755 : 0o700 });
      if (!onlyOurs(step)) return false;
    }
    fs.accessSync(steps.at(-1)!, fs.constants.W_OK);
    return true;
  } catch {
    return false;
  }
}

/** The path of the addon, if it has been built. */
export function findAddon(perl: PerlBuild): string | undefined {
  const name = addonName(perl);
  const steps = places(perl).find((place) => usable(place, name));
  return steps && join(steps.at(-1)!, name);
}

async function buildAddon(perl: PerlBuild): Promise<string> {
  const { compileAddon } = await import('./compile.js');
  const bytes = await compileAddon(perl);
  const steps = places(perl).find(prepare);
  if (!steps) throw new Error(`No private directory can hold the Perl addon (tried ${perl.caches.join(', ')})`);
  const path = join(steps.at(-1)!, addonName(perl));
  const staging = fs.mkdtempSync(join(dirname(path), 'staging-'));
  try {
    fs.writeFileSync(join(staging, 'addon'), Buffer.concat([bytes, digest(bytes)]), { mode: 0o644 });
    fs.renameSync(join(staging, 'addon'), path);
  } finally {
    fs.rmSync(staging, { recursive: true, force: true });
  }
  return path;
}

export interface Embedding {
  perl: PerlBuild;
  binding: Binding;
}

async function load(): Promise<Embedding> {
  const perl = await describePerl();
  const path = findAddon(perl) ?? (await buildAddon(perl));
  const module = { exports: {} };
  // XS modules and the runtime take perl's functions from the global scope.
  const { RTLD_NOW, RTLD_GLOBAL } = constants.dlopen;
  process.dlopen(module, path, RTLD_NOW | RTLD_GLOBAL);
  return { perl, binding: module.exports as Binding };
}

let loading: Promise<Embedding> | undefined;

/** A process can hold one libperl, so the first success is kept. */
export function loadEmbedding(): Promise<Embedding> {
  return (loading ??= load().catch((error: unknown) => {
    loading = undefined;
    throw error;
  }));
}
