/** What `faster doctor` checks, in order. Each check tries the real thing. */
import { randomInt } from 'node:crypto';
import { existsSync, readFileSync, statfsSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import Database from 'better-sqlite3';
import { execa } from 'execa';
import { missingForAddon } from '../../addon/compile.js';
import { findAddon, type PerlBuild } from '../../addon/native.js';
import { readJson } from '../../cache/files.js';
import { ROOT, RUNTIME_LIB } from '../../cache/install.js';
import { candidateDirectories, prepareCache } from '../../cache/layout.js';
import { formatSize } from '../../cache/size.js';
import { CliError } from '../error.js';
import type { Report } from '../explain/record.js';
import { SQLITE_FIX } from '../perl.js';
import { probeRuntime } from '../probe.js';

/** A warning is a fault that costs one feature; the JIT works. */
export interface Finding {
  status: 'ok' | 'warning' | 'fault' | 'skipped';
  detail: string;
  fix?: string;
}

export interface Check {
  name: string;
  /** It is skipped unless these have passed. */
  needs: readonly string[];
  /** `directory` is for temporary files. */
  run(perl: PerlBuild, directory: string): Finding | Promise<Finding>;
}

const TIME_LIMIT_MS = 120_000;
const LOW_SPACE = 100 * 1024 * 1024;

const ok = (detail: string): Finding => ({ status: 'ok', detail });
const warning = (detail: string, fix: string): Finding => ({ status: 'warning', detail, fix });
export const fault = (detail: string, fix: string): Finding => ({ status: 'fault', detail, fix });

interface Outcome {
  stdout: string;
  stderr: string;
  /** Why it failed, in one line. */
  failure?: string;
}

async function attempt([file, ...args]: readonly string[], env: NodeJS.ProcessEnv = {}): Promise<Outcome> {
  const options = { stdin: 'ignore', reject: false, timeout: TIME_LIMIT_MS, killSignal: 'SIGKILL' } as const;
  const result = await execa(file, args, { ...options, env: { LC_ALL: 'C', PERL5OPT: '', ...env } });
  const { stdout = '', stderr = '' } = result;
  if (!result.failed) return { stdout, stderr };
  const said = /^.*\berror\b.*$/m.exec(stderr)?.[0] ?? stderr.split('\n')[0];
  const ending = result.timedOut ? 'timed out' : `ended with ${result.signal ?? `status ${result.exitCode}`}`;
  return {
    stdout,
    stderr,
    failure: result.code === 'ENOENT' ? `'${file}' was not found` : said || `${file} ${ending}`,
  };
}

/** Returns why no shared object could be made of the source. */
async function compile(perl: PerlBuild, path: string, source: string, ...flags: string[]): Promise<string | undefined> {
  writeFileSync(path, source);
  const { failure } = await attempt([...perl.cc, ...flags, '-fPIC', '-shared', path, '-o', `${path}.so`]);
  return failure ?? (existsSync(`${path}.so`) ? undefined : `${perl.cc[0]} wrote no shared object`);
}

function checkHeaders({ core }: PerlBuild): Finding {
  if (existsSync(join(core, 'perl.h'))) return ok(core);
  return fault(`perl.h is not in ${core}`, "install perl's C headers (Debian: libperl-dev, Fedora: perl-devel)");
}

async function checkCompiler(perl: PerlBuild, directory: string): Promise<Finding> {
  const failure = await compile(perl, join(directory, 'plain.c'), '#include <stdlib.h>\nvoid f(void) { abort(); }\n');
  if (!failure) return ok((await attempt([...perl.cc, '--version'])).stdout.split('\n')[0] || perl.cc.join(' '));
  const install = 'install a C compiler (Debian: gcc and libc6-dev, Fedora: gcc)';
  return fault(
    failure,
    process.env.FASTER_CC ? `correct or unset FASTER_CC, or ${install}` : `${install}, or set FASTER_CC`,
  );
}

async function checkOpenMP(perl: PerlBuild, directory: string): Promise<Finding> {
  const load = 'require DynaLoader; DynaLoader::dl_load_file("libgomp.so.1") or die DynaLoader::dl_error(), "\\n"';
  const { failure: unloadable } = await attempt(['perl', '-e', load]);
  if (unloadable) return warning(`loops run on one thread: ${unloadable}`, 'install libgomp (Debian: libgomp1)');
  const source = '#include <omp.h>\nint f(void) { return omp_get_max_threads(); }\n';
  const failure = await compile(perl, join(directory, 'parallel.c'), source, '-fopenmp');
  if (!failure) return ok('libgomp loads, and -fopenmp works');
  return warning(`-fopenmp fails: ${failure}`, "install the compiler's OpenMP files (Debian: gcc, or libomp-dev)");
}

function checkCache(): Finding {
  const [chosen] = candidateDirectories();
  const layout = prepareCache(chosen);
  if (typeof layout === 'string') {
    const fix = 'set FASTER_CACHE to a local directory that only you can write to, not mounted noexec';
    return fault(`${chosen} cannot be used: ${layout}`, `${fix} (or mend this one: chmod -R go-w)`);
  }
  const { bavail, bsize } = statfsSync(layout.root);
  const detail = `${layout.directory}, ${formatSize(bavail * bsize)} free`;
  return bavail * bsize < LOW_SPACE ? warning(detail, 'free some space, or set FASTER_CACHE') : ok(detail);
}

function checkIndex(): Finding {
  try {
    const database = new Database(':memory:');
    const version = database.prepare('SELECT sqlite_version()').pluck().get() as string;
    database.close();
    return ok(`SQLite ${version} on Node ${process.versions.node}`);
  } catch (error) {
    return fault(`better-sqlite3 does not load: ${(error as Error).message.split('\n')[0]}`, SQLITE_FIX);
  }
}

async function checkRuntime(): Promise<Finding> {
  try {
    const { path, tested } = await probeRuntime();
    if (tested && process.env.FASTER_SELFTEST !== '1') return ok(path);
    const { stdout, failure } = await attempt(['perl', join(ROOT, 'runtime/selftest/run.pl')]);
    if (stdout === 'passed') return ok(`${path}, which has passed the self-test`);
    // The next check finds out why nothing is compiled.
    if (stdout.startsWith('unfinished')) return warning(`self-test ${stdout}`, 'mend the faults below, wait a minute');
    return fault(`self-test ${failure ?? stdout}`, 'use a threaded perl 5.36 on x86-64');
  } catch (error) {
    if (!(error instanceof CliError)) throw error;
    return fault(error.message, 'use a threaded perl 5.36, and the compiler that it was built with');
  }
}

async function checkJit(_: PerlBuild, directory: string): Promise<Finding> {
  // A new constant makes a new sub, which no cache can hold yet.
  const program = `package Faster::Doctor;
    sub probe { my $sum = 0; for my $i (1 .. 100) { $sum += $i * $_[0] % ${randomInt(1000, 2 ** 31)} } return $sum }
    my $last; $last = probe(3) for 1 .. 3; print $last`;
  const path = join(directory, 'report.json');
  const env = { FASTER_MODE: 'eager', FASTER_VERBOSE: '1', FASTER_REPORT: path, FASTER_SELFTEST: '0' };
  const { stdout, stderr, failure } = await attempt(['perl', `-I${RUNTIME_LIB}`, '-MFaster', '-e', program], env);
  if (failure || stdout !== '15150') {
    return fault(failure ?? `a sub gave ${stdout}, not 15150`, 'run `faster cache clear`; if that fails, report a bug');
  }
  const probe = (readJson(path) as Report | undefined)?.subs.find(({ name }) => name === 'Faster::Doctor::probe');
  if (probe?.entries) return ok('compiled a sub and ran it natively');
  const cause = probe?.reason ?? (stderr.split('\n').at(-1)?.replace('faster: ', '') || 'no cause was given');
  return fault(`a sub stayed interpreted: ${cause}`, 'run `faster status` for the last failure, then `faster stop`');
}

function checkSettings(): Finding {
  const { FASTER_MODE, PERL5LIB = '' } = process.env;
  if (FASTER_MODE === 'off') return warning('FASTER_MODE is off, so programs are interpreted', 'unset FASTER_MODE');
  const module = PERL5LIB.split(':')
    .map((directory) => join(directory, 'Faster.pm'))
    .find(existsSync);
  if (!module) return ok('for `perl -MFaster`, first run: eval "$(faster env)"');
  if (readFileSync(module).equals(readFileSync(join(RUNTIME_LIB, 'Faster.pm')))) return ok(`PERL5LIB has ${module}`);
  return warning(`PERL5LIB has another Faster: ${module}`, 'run: eval "$(faster env)"');
}

async function checkAddon(perl: PerlBuild, directory: string): Promise<Finding> {
  const built = findAddon(perl);
  if (built) return ok(built);
  const missing = missingForAddon(perl);
  if (missing) return warning('Perl.start will fail', missing);
  const failure = await compile(perl, join(directory, 'addon.cc'), '#include <new>\n', '-lstdc++');
  if (failure) return warning(`Perl.start will fail: ${failure}`, 'install g++ (Fedora: gcc-c++)');
  return ok('will be built by the first Perl.start');
}

export const CHECKS: readonly Check[] = [
  { name: 'headers', needs: [], run: checkHeaders },
  { name: 'compiler', needs: [], run: checkCompiler },
  { name: 'OpenMP', needs: ['compiler'], run: checkOpenMP },
  { name: 'cache', needs: [], run: checkCache },
  { name: 'index', needs: [], run: checkIndex },
  { name: 'runtime', needs: ['headers', 'compiler'], run: checkRuntime },
  { name: 'JIT', needs: ['runtime', 'index'], run: checkJit },
  { name: 'settings', needs: [], run: checkSettings },
  { name: 'addon', needs: ['compiler'], run: checkAddon },
];
