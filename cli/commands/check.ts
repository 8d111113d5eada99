import type { Command } from 'commander';
import { findMismatches, type Body, type Finding } from '../../jit/check/index.js';
import { includeOption, inspect, type Inspection } from '../ahead/inspect.js';
import { findSources } from '../ahead/sources.js';

type Problem = { file: string } & (Finding | { line: number; kind: 'compile'; message: string });

function problemsOf({ source, description, error }: Inspection<Body[]>): Problem[] {
  const file = source.path;
  if (error === undefined) return findMismatches(description).map((finding) => ({ file, ...finding }));
  const line = Number(error.split(` at ${file} line `).at(1)?.match(/^\d+/)?.[0] ?? 1);
  return [{ file, line, kind: 'compile', message: `does not compile: ${error.replace(/\s*\n\s*/g, ' ')}` }];
}

export function define(command: Command): void {
  command
    .description('Report the type mismatches that can be proved without running. BEGIN blocks run, as with perl -c.')
    .argument('<path...>', 'Perl files, or directories whose typed files are checked')
    .addOption(includeOption())
    .option('--json', 'print the problems as JSON')
    .action(async (paths: string[], options: { include?: string[]; json?: boolean }) => {
      const sources = findSources(paths);
      const found = await Promise.all(
        sources.map((source) => inspect<Body[]>(source, 'Outline', options).then(problemsOf)),
      );
      const problems = found.flat();
      if (options.json) console.log(JSON.stringify({ files: sources.length, problems }, null, 2));
      else for (const { file, line, message } of problems) console.log(`${file}:${line}: ${message}`);
      if (sources.length === 0) console.error('faster: no file there uses Perl::Types or RPerl');
      process.exitCode = problems.length > 0 ? 1 : 0;
    });
}
