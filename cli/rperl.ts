#!/usr/bin/env node
/** The `rperl` command: RPerl's flags on `faster build`. */
import { existsSync, readFileSync, rmSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { execa } from 'execa';
import { ROOT, RUNTIME_LIB } from '../cache/install.js';
import { inspect } from './ahead/inspect.js';
import { parseFlags, type Flags } from './ahead/rperl-flags.js';
import { findSources, isBuiltProgram, type Source } from './ahead/sources.js';
import { buildToCache } from './ahead/to-cache.js';
import { buildProgram } from './ahead/to-program.js';
import { CliError, reportingErrors } from './error.js';
import { endAs, missingTool, runForeground } from './perl.js';

async function printVersion(all: boolean): Promise<void> {
  const { version } = JSON.parse(readFileSync(join(ROOT, 'package.json'), 'utf8')) as { version: string };
  console.log(`RPerl 7.000000, provided by Faster ${version}`);
  if (all) console.log(`perl ${(await execa('perl', ['-e', 'print $^V'])).stdout}\nNode ${process.version}`);
}

function environment(flags: Flags): NodeJS.ProcessEnv {
  const env = { ...process.env };
  if (flags.verbose) env.RPERL_VERBOSE = '1';
  if (flags.debug) env.RPERL_DEBUG = '1';
  if (!flags.warnings) env.RPERL_WARNINGS = '0';
  if (flags.check) env.RPERL_CHECK = flags.check;
  if (flags.cores) env.OMP_NUM_THREADS = flags.cores;
  return env;
}

function executableOf(source: Source, flags: Flags, index: number): string {
  const name = flags.outputs.at(index) ?? source.path.replace(/\.pl$/, '');
  return name === source.path && !flags.outputs.at(index) ? `${name}.out` : name;
}

function uncompile(executable: string): void {
  if (existsSync(executable) && isBuiltProgram(readFileSync(executable, 'latin1'))) rmSync(executable);
}

async function parseOnly(sources: readonly Source[], flags: Flags, env: NodeJS.ProcessEnv): Promise<void> {
  for (const source of sources) {
    const { error } = await inspect(source, 'Outline', { include: flags.include, env });
    if (error) throw new CliError(`${source.path} does not compile:\n${error}`);
    if (flags.verbose) console.log(`${source.path}: syntax OK`);
  }
}

async function rperl(words: string[]): Promise<void> {
  const flags = parseFlags(words);
  if (flags.version > 0) return printVersion(flags.version > 1);
  if (flags.files.length === 0) throw new CliError('no file was given; see rperl --help', 2);
  const env = environment(flags);
  const sources = findSources(flags.files);
  const modules = sources.filter(({ path }) => path.endsWith('.pm'));
  const programs = sources.filter((source) => !modules.includes(source));
  const executables = programs.map((source, index) => executableOf(source, flags, index));
  if (flags.uncompile) return executables.forEach(uncompile);
  if (flags.test) return parseOnly(sources, flags, env);

  if (flags.compile) {
    const missing = missingTool();
    if (missing) throw new CliError(missing);
    const { include, check, verbose, dependencies } = flags;
    const options = { env, include, check, verbose, dependencies, quiet: !verbose };
    if (modules.length > 0) await buildToCache(modules, options);
    for (const [index, source] of programs.entries()) await buildProgram(source, executables[index], options);
  }
  if (!flags.execute || programs.length !== 1) return;
  const path = [RUNTIME_LIB, ...flags.include, ...programs[0].directories].map((directory) => `-I${directory}`);
  if (flags.compile) endAs(await runForeground(resolve(executables[0]), flags.args, env));
  endAs(await runForeground('perl', [...path, '--', programs[0].path, ...flags.args], { ...env, FASTER_MODE: 'off' }));
}

await reportingErrors('rperl', () => rperl(process.argv.slice(2)));
