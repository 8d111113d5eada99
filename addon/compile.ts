// Compiles the addon with the headers that are on this machine.
import { existsSync, realpathSync } from 'node:fs';
import { mkdtemp, readdir, readFile, rm } from 'node:fs/promises';
import { createRequire } from 'node:module';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { execa } from 'execa';
import { ADDON_SOURCES, type PerlBuild } from './native.js';

const TIME_LIMIT_MS = 300_000;

function nodeHeaders(): string | undefined {
  const prefixes = [process.env.npm_config_nodedir, dirname(dirname(realpathSync(process.execPath))), '/usr'];
  const directories = prefixes.flatMap((prefix) => (prefix ? [join(prefix, 'include/node')] : []));
  return directories.find((directory) => existsSync(join(directory, 'node_api.h')));
}

/** Only the unversioned name: it is the one that belongs to the headers. */
function sharedLibperl(perl: PerlBuild): string | undefined {
  return perl.libraryPath.map((directory) => join(directory, 'libperl.so')).find(existsSync);
}

/** What must be installed before the addon can be built, if anything. The C++ compiler shows only by being run. */
export function missingForAddon(perl: PerlBuild): string | undefined {
  const rebuild = 'a perl that you build needs -Duseshrplib -Dusethreads';
  if (!existsSync(join(perl.core, 'perl.h')) || !sharedLibperl(perl)) {
    return `libperl's development files are missing: install them (Debian: libperl-dev, Fedora: perl-devel; ${rebuild})`;
  }
  if (!perl.threads) return `${perl.executable} was built without threads: ${rebuild}`;
  if (!nodeHeaders()) return "Node's headers are missing: install them (Debian: libnode-dev, Fedora: nodejs-devel)";
  return undefined;
}

async function runCompiler(perl: PerlBuild, args: readonly string[]): Promise<void> {
  const [command, ...words] = perl.cc;
  const result = await execa(command, [...words, ...args], {
    reject: false,
    timeout: TIME_LIMIT_MS,
    env: { LC_ALL: 'C' },
  });
  if (!result.failed) return;
  const cause =
    result.code === 'ENOENT' || /cc1plus|-lstdc\+\+/.test(result.stderr)
      ? `'${command}' is missing or cannot compile C++: install it (Debian: g++, Fedora: gcc-c++) or set FASTER_CC`
      : result.stderr || result.shortMessage;
  throw new Error(`Cannot build the Perl addon: ${cause}`);
}

/** Returns the shared object. */
export async function compileAddon(perl: PerlBuild): Promise<Buffer> {
  const missing = missingForAddon(perl);
  if (missing) throw new Error(`Cannot embed Perl: ${missing}`);
  const libperl = sharedLibperl(perl)!;
  const common = [
    '-fPIC',
    '-fvisibility=hidden',
    '-Wall',
    '-Wextra',
    ...(process.env.FASTER_WERROR ? ['-Werror'] : []),
  ];
  const c = ['-O2', '-D_GNU_SOURCE', ...perl.ccflags, '-isystem', perl.core];
  const cxx = [
    ...['-O1', '-std=c++17', '-DNAPI_VERSION=8', '-DNAPI_CPP_EXCEPTIONS'],
    '-DNODE_API_SWALLOW_UNTHROWABLE_EXCEPTIONS',
    ...['-isystem', nodeHeaders()!],
    ...['-isystem', dirname(createRequire(import.meta.url).resolve('node-addon-api'))],
  ];
  const directory = await mkdtemp(join(tmpdir(), 'faster-addon-'));
  try {
    const sources = (await readdir(ADDON_SOURCES)).filter((name) => /\.cc?$/.test(name));
    const objectOf = (name: string): string => join(directory, `${name}.o`);
    const results = await Promise.allSettled(
      sources.map((name) => {
        const flags = name.endsWith('.cc') ? cxx : c;
        return runCompiler(perl, [...common, ...flags, '-c', join(ADDON_SOURCES, name), '-o', objectOf(name)]);
      }),
    );
    for (const result of results) if (result.status === 'rejected') throw result.reason;
    const output = join(directory, 'addon.node');
    // Never unloaded: interpreter threads and signal handlers outlive a worker that loaded it.
    const link = ['-shared', '-Wl,-z,nodelete', '-Xlinker', '-rpath', '-Xlinker', dirname(libperl), '-o', output];
    await runCompiler(perl, [...link, ...sources.map(objectOf), libperl, ...perl.libs, '-lstdc++', '-lrt']);
    return await readFile(output);
  } finally {
    await rm(directory, { recursive: true, force: true });
  }
}
