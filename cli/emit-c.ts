/** The half of `perl -MO=Faster` that runs in Node. runtime/lib/B/Faster.pm sends it the program's units. */
import { writeFileSync } from 'node:fs';
import { json } from 'node:stream/consumers';
import { compileUnit } from '../jit/index.js';
import type { Unit } from './ahead/units.js';
import { reportingErrors } from './error.js';

interface Request {
  units: Unit[];
  output?: string;
  verbose?: boolean;
  /** The letters after -D. */
  debug: string;
}

const comment = (text: string): string => `/* ${text.replace(/[^\w :.,()/-]/g, '_')} */`;

function emit({ key, name, file, line, payload }: Unit, { verbose, debug }: Request): string {
  const wants = (letter: string): boolean => debug.includes(letter) || debug.includes('x');
  let stages = 0;
  const dump = (stage: string, text: string): void => {
    // The op tree comes first.
    if (wants(stages++ === 0 ? 'o' : 'i')) console.error(`== ${name}: ${stage}\n${text}`);
  };
  const unit = compileUnit(Buffer.from(payload, 'latin1'), {
    key,
    debug: wants('a') ? 2 : 0,
    dump: debug ? dump : undefined,
  });
  const outcome = `${name} ${unit.native ? 'is native' : `stays interpreted: ${unit.reason}`}`;
  if (verbose) console.error(`${file}:${line}: ${outcome}`);
  return `${comment(`${file}:${line}: ${outcome}`)}\n${unit.c}`;
}

await reportingErrors('B::Faster', async () => {
  const request = (await json(process.stdin)) as Request;
  const c = ['#include "unit.h"\n', ...request.units.map((unit) => emit(unit, request))].join('\n');
  if (request.output === undefined) process.stdout.write(c);
  else writeFileSync(Buffer.from(request.output, 'latin1'), c);
});
