/** `faster build FILE -o PROGRAM`: one file that holds the program, its own modules, the runtime and native code. */
import { mkdtempSync, readdirSync, readFileSync, renameSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { execa } from 'execa';
import { readBuildId, RUNTIME_LIB } from '../../cache/install.js';
import { layoutOf, locateCache } from '../../cache/layout.js';
import { listUnits } from '../../cache/units.js';
import { describeToolchain } from '../../daemon/toolchain.js';
import { CliError } from '../error.js';
import { bundleText, type Bundle } from './bundle.js';
import { inspect, type InspectOptions } from './inspect.js';
import { isBuiltProgram, type Source } from './sources.js';
import { compileUnits, counted, countSubs, type Program, type Reporting, type Unit } from './units.js';

export interface ProgramOptions extends InspectOptions, Reporting {
  cpu?: string;
  /** RPerl's default level of checks. */
  check?: string;
}

const PROBE = `my @installed = grep { $_ ne $ARGV[0] } @INC; require Faster::Runtime;
  Faster::Runtime::load() or die "$Faster::Runtime::ERROR\\n";
  print join "\\0", Faster::Runtime::abi(), $Faster::Runtime::PATH, join(':', @installed), Faster::Store::baselines()`;

/** What typed code may load late, and so after the program has been looked at. */
const LOADED_LATE = /^(Faster\.pm|Faster\/(Runtime|StandIn)\.pm|Faster\/(Types|RPerl)\b|R?Perl\b|r?perl|types\.pm)/;

async function describePerl(env: NodeJS.ProcessEnv) {
  const clean = {
    ...env,
    PERL5LIB: undefined,
    PERLLIB: undefined,
    PERL5OPT: undefined,
    PERL_USE_UNSAFE_INC: undefined,
  };
  const { stdout } = await execa('perl', [`-I${RUNTIME_LIB}`, '-e', PROBE, RUNTIME_LIB], {
    env: clean,
    extendEnv: false,
  });
  const [abi, runtime, installed, ...baselines] = stdout.split('\0');
  return { abi, runtime, installed, baselines };
}

function refuseToOverwrite(output: string): void {
  if (!statSync(dirname(output), { throwIfNoEntry: false })?.isDirectory()) {
    throw new CliError(`cannot write ${output}: there is no directory ${dirname(output)}`, 2);
  }
  const status = statSync(output, { throwIfNoEntry: false });
  if (!status || (status.isFile() && (status.size === 0 || isBuiltProgram(readFileSync(output, 'latin1'))))) return;
  throw new CliError(`${output} exists and is not a built program: remove it, or choose another name`, 2);
}

function modulesOf({ modules, xsModules }: Program): Bundle['modules'] {
  const found: Bundle['modules'] = new Map();
  const ours = readdirSync(RUNTIME_LIB, { recursive: true, encoding: 'utf8' }).filter((name) => name.endsWith('.pm'));
  for (const name of ours.sort()) {
    const used = modules[name]?.startsWith(RUNTIME_LIB) && !name.startsWith('Faster/Ahead');
    if (!used && !LOADED_LATE.test(name)) continue;
    found.set(name, { path: `/perl-faster/runtime/lib/${name}`, bytes: readFileSync(join(RUNTIME_LIB, name)) });
  }
  for (const name of Object.keys(modules).sort()) {
    const path = modules[name];
    if (path.startsWith(RUNTIME_LIB)) continue;
    // Perl does not search for a name that is a path.
    if (/^\.{0,2}\//.test(name) || xsModules.includes(name.replace(/\.pm$/, '').replaceAll('/', '::'))) {
      console.error(`faster: ${path} cannot be built in, and must be there where the program runs`);
    } else found.set(name, { path, bytes: readFileSync(Buffer.from(path, 'latin1')) });
  }
  return found;
}

/** A run of the program may have left a request for the same code that also says what values it met. */
function withProfiles(units: readonly Unit[], family: string, env: NodeJS.ProcessEnv): Unit[] {
  const known = new Map(listUnits(locateCache(env), family).map(({ key, payload }) => [key, payload]));
  return units.map((unit) => ({ ...unit, payload: known.get(unit.key) ?? unit.payload }));
}

/** In a cache of their own, since an object of the user's cache may also hold the code of other programs. */
async function compileObjects(units: readonly Unit[], env: NodeJS.ProcessEnv, options: Reporting): Promise<Buffer[]> {
  const cache = mkdtempSync(join(tmpdir(), 'faster-build-'));
  try {
    const results = await compileUnits(units, { ...env, FASTER_CACHE: cache }, options);
    const objects = new Set(results.flatMap((result) => (result.state === 'failed' ? [] : [result.object])));
    return [...objects].map((object) => readFileSync(join(layoutOf(cache).objects, object)));
  } finally {
    rmSync(cache, { recursive: true, force: true });
  }
}

function writeExecutable(path: string, bytes: Buffer): void {
  const draft = `${path}.${process.pid}.tmp`;
  try {
    writeFileSync(draft, bytes, { mode: 0o777, flag: 'wx' });
    renameSync(draft, path);
  } finally {
    rmSync(draft, { force: true });
  }
}

export async function buildProgram(source: Source, output: string, options: ProgramOptions): Promise<void> {
  if (source.path.endsWith('.pm'))
    throw new CliError(`${source.path} is a module; only a program can be written out`, 2);
  if (isBuiltProgram(source.text)) throw new CliError(`${source.path} is a built program already`, 2);
  refuseToOverwrite(output);
  const env = options.env ?? process.env;
  const { family } = await describeToolchain(env);
  const { abi, runtime, installed, baselines } = await describePerl(env);
  // Few machines have AVX-512, and it gains little here.
  const cpu = options.cpu ?? baselines.find((name) => name !== 'x86-64-v4') ?? '';
  if (!baselines.includes(cpu)) {
    throw new CliError(
      `cannot build for the CPU '${cpu}'; this machine builds for: ${baselines.join(', ') || 'none'}`,
      2,
    );
  }

  const inspection = await inspect<Program>(source, 'Units', {
    ...options,
    env: { ...env, FASTER_AHEAD_INSTALLED: installed },
  });
  if (inspection.error !== undefined) throw new CliError(`${source.path} does not compile:\n${inspection.error}`);
  const units = withProfiles(inspection.description.units, family, env);
  const modules = modulesOf(inspection.description);
  const libraries = [readFileSync(runtime), ...(await compileObjects(units, { ...env, FASTER_CPU: cpu }, options))];
  const { build } = readBuildId();
  writeExecutable(output, bundleText({ program: source, modules, libraries, abi, build, cpu, check: options.check }));
  if (!options.quiet) console.log(`${output}: ${counted(countSubs(units), 'sub')} compiled for ${cpu}`);
}
