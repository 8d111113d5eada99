/** `faster cache export` and `faster cache import`. */
import { accessSync, constants, existsSync, readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { basename, dirname, join, relative, resolve } from 'node:path';
import { describePerl, findAddon } from '../addon/native.js';
import { decodeBundle, encodeBundle, LIB_LINK, type Bundle } from '../cache/bundle/format.js';
import { installBundle } from '../cache/bundle/install.js';
import { replaceAtomically } from '../cache/files.js';
import { readBuildId, ROOT } from '../cache/install.js';
import { CacheError, candidateDirectories, LAYOUT_VERSION, type CacheLayout } from '../cache/layout.js';
import { isSound, lastUse } from '../cache/objects.js';
import { formatSize } from '../cache/size.js';
import { listUnits, type ListedUnit } from '../cache/units.js';
import { shelfOf, type Toolchain } from '../daemon/protocol.js';
import { buildUnits } from '../daemon/submit.js';
import { describeToolchain } from '../daemon/toolchain.js';
import { CliError } from './error.js';
import { chosenCache } from './place.js';
import { probeRuntime } from './probe.js';
import { counted } from './stats.js';

/** With the sources, a perl that the bundle is not for can say what it lacks, or build its own runtime. */
const PACKAGE_PARTS = ['lib', 'include', 'src', 'selftest', 'build.pl'].map((part) => `runtime/${part}`);
const OWN_SUBS = /^Faster::(Doctor|SelfTest|Explain)::/;

function filesUnder(path: string): string[] {
  if (!statSync(path).isDirectory()) return [path];
  const names = readdirSync(path).filter((name) => /^\w[\w.-]*$/.test(name));
  return names.sort().flatMap((name) => filesUnder(join(path, name)));
}

/** Of several units for one key, the one that programs here would load, or else the last used. */
function warmedUnits(layout: CacheLayout, { family, variant }: Toolchain): ListedUnit[] {
  const rank = (unit: ListedUnit): number => (unit.variant === variant ? Date.now() * 2 : lastUse(layout, unit.object));
  const units = listUnits(layout, family).filter(({ name }) => !OWN_SUBS.test(name));
  const byKey = new Map(units.sort((first, second) => rank(first) - rank(second)).map((unit) => [unit.key, unit]));
  return [...byKey.keys()].sort().map((key) => byKey.get(key)!);
}

async function addUnits(bundle: Bundle): Promise<void> {
  const layout = chosenCache();
  const units = warmedUnits(layout, await describeToolchain());
  if (units.length === 0) {
    throw new CliError(`${layout.directory} holds no code for this perl: warm it by running your programs first`);
  }
  const env = { ...process.env, FASTER_CPU: bundle.cpu };
  const shelf = shelfOf(await describeToolchain(env));
  for (const [index, result] of (await buildUnits(units, { env })).entries()) {
    const { name, key } = units[index];
    if (result.state === 'failed') throw new CliError(`cannot compile ${name} for ${bundle.cpu}: ${result.reason}`);
    bundle.links.set(`${LAYOUT_VERSION}/units/${shelf}/${key}`, `../../../objects/${result.object}`);
    if (bundle.files.has(`${LAYOUT_VERSION}/objects/${result.object}`)) continue;
    if (!isSound(layout, result.object))
      throw new CliError('the cache is too small to export: raise FASTER_CACHE_SIZE');
    for (const file of [result.object.replace(/so$/, 'json'), result.object]) {
      bundle.files.set(`${LAYOUT_VERSION}/objects/${file}`, readFileSync(join(layout.objects, file)));
    }
  }
}

/** The runtime goes in twice: where an installed package looks for it, and in a package of its own. */
async function addRuntime({ files, links, build, perl }: Bundle, runtime: string): Promise<void> {
  const inCache = `${LAYOUT_VERSION}/runtime/${perl}`;
  const inPackage = `${LAYOUT_VERSION}/packages/${build}`;
  const verdicts = candidateDirectories().map((cache) => join(cache, inCache, `selftest-${build}`));
  for (const path of [runtime, verdicts.find(existsSync), findAddon(await describePerl())]) {
    if (path) files.set(`${inCache}/${basename(path)}`, readFileSync(path));
  }
  files.set(`${inPackage}/runtime/build/${perl}/${basename(runtime)}`, readFileSync(runtime));
  for (const path of [...PACKAGE_PARTS, 'dist/build-id'].flatMap((part) => filesUnder(join(ROOT, part)))) {
    files.set(`${inPackage}/${relative(ROOT, path)}`, readFileSync(path));
  }
  links.set(LIB_LINK, `${inPackage}/runtime/lib`);
}

function describe({ links, perl, cpu }: Bundle): string {
  const units = [...links.keys()].filter((path) => path !== LIB_LINK).length;
  return `${counted(units, 'unit')} and the runtime, for perl ${perl} on ${cpu}`;
}

export async function exportCache(file: string, cpu: string): Promise<void> {
  accessSync(dirname(file), constants.W_OK);
  const { abi, path } = await probeRuntime();
  const bundle: Bundle = { build: readBuildId().build, perl: abi, cpu, files: new Map(), links: new Map() };
  await addUnits(bundle);
  await addRuntime(bundle, path);
  const bytes = encodeBundle(bundle);
  replaceAtomically(file, (draft) => writeFileSync(draft, bytes, { flag: 'wx' }));
  console.log(`Exported ${describe(bundle)}: ${file}, ${formatSize(bytes.length)}.`);
}

/** Neither is an error: the directory may be meant for another machine. */
async function warnOfMismatch({ perl, build }: Bundle, lib: string): Promise<void> {
  const abi = (await describePerl().catch(() => undefined))?.abi ?? perl;
  if (abi !== perl) console.error(`faster: the perl on PATH is ${abi}, and will not use this code`);
  if (build !== readBuildId().build) {
    console.error(`faster: the bundle is from another version of Faster, so it works only with PERL5LIB=${lib}`);
  }
}

export async function importCache(file: string, directory: string = candidateDirectories()[0]): Promise<void> {
  const bundle = await decodeBundle(readFileSync(file)).catch((error: unknown) => {
    throw error instanceof CacheError ? new CliError(`nothing was imported from ${file}: ${error.message}`) : error;
  });
  const layout = installBundle(bundle, resolve(directory));
  console.log(`Imported ${describe(bundle)}, into ${layout.directory}.`);
  await warnOfMismatch(bundle, join(layout.directory, LIB_LINK));
}
