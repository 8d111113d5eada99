/** awk source to Perl source. */
import { Analysis } from './emit/analysis.js';
import { emitProgram } from './emit/program.js';
import type { Options } from './options.js';
import { parse } from './parse.js';
import type { Source } from './source.js';
import { Symbols } from './symbols.js';

/** Throws an AwkSyntaxError for a faulty program. The result is ASCII. */
export function translate(sources: readonly Source[], options: Options): string {
  const program = parse(sources);
  return emitProgram(new Analysis(program, new Symbols(program), options));
}
