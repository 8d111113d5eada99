import { statSync } from 'node:fs';
import type { Command } from 'commander';
import { collect, includeOption } from '../ahead/inspect.js';
import { findSources } from '../ahead/sources.js';
import { buildToCache } from '../ahead/to-cache.js';
import { buildProgram, type ProgramOptions } from '../ahead/to-program.js';
import { CliError } from '../error.js';
import { missingTool } from '../perl.js';

async function build(paths: string[], options: ProgramOptions & { output?: string }): Promise<void> {
  const sources = findSources(paths);
  const missing = missingTool();
  if (missing) throw new CliError(missing);
  if (options.output === undefined) {
    if (options.cpu !== undefined) throw new CliError('--cpu goes with -o; for the cache, set FASTER_CPU', 2);
    return buildToCache(sources, options);
  }
  if (paths.length > 1 || statSync(paths[0]).isDirectory()) throw new CliError('-o takes one program', 2);
  return buildProgram(sources[0], options.output, options);
}

export function define(command: Command): void {
  command
    .description('Compile typed subs into the cache without running the program. BEGIN blocks run, as with perl -c.')
    .argument('<path...>', 'Perl files, or directories whose typed files are built')
    .addOption(includeOption())
    .option('-M, --module <name>', 'also build a module that the program loads as it runs; may be repeated', collect)
    .option('-o, --output <file>', 'write one program that runs with nothing but perl')
    .option('--cpu <name>', 'with -o, the oldest CPU on which it is native, such as x86-64-v2')
    .option('-v, --verbose', 'name each sub')
    .option('-q, --quiet', 'print only errors')
    .action(build);
}
