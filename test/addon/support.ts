import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { execa } from 'execa';
import { afterAll, beforeAll, beforeEach } from 'vitest';
import { Perl } from '../../addon/index.js';
import { missingForAddon } from '../../addon/compile.js';
import { describePerl } from '../../addon/native.js';
import { cleanEnv, hasCommand, needPackage, ROOT, TIME_LIMIT, useScratch, type Scratch } from '../support/index.js';

const hasLibperl = missingForAddon(await describePerl()) === undefined;
const ENTRY = join(ROOT, 'dist/addon/index.js');

export function needAddon(): void {
  beforeEach((context) => {
    needPackage(context, 'libperl-dev', hasLibperl);
    needPackage(context, 'g++', hasCommand('g++'));
  });
}

/** One interpreter, in this process, for all the tests of a file. */
export function usePerl() {
  const scratch = useScratch();
  const held = { scratch, perl: undefined as unknown as Perl };
  needAddon();
  beforeAll(async () => {
    process.env.FASTER_CACHE = scratch.cache;
    if (hasLibperl && hasCommand('g++')) held.perl = await Perl.start();
  });
  afterAll(() => held.perl?.close());
  return held;
}

/** Saves a Node program that has `Perl` imported from the built package. */
export function nodeFile(scratch: Scratch, source: string): string {
  if (!existsSync(ENTRY)) throw new Error('run `npm run build` first');
  const name = scratch.freshPath('mjs').slice(scratch.dir.length);
  return scratch.write(name, `import { Perl } from '${pathToFileURL(ENTRY).href}';\n${source}`);
}

export function runNode(scratch: Scratch, source: string, env: Record<string, string> = {}) {
  return execa(process.execPath, ['--expose-gc', nodeFile(scratch, source)], {
    cwd: scratch.dir,
    env: { ...cleanEnv(), FASTER_CACHE: scratch.cache, ...env },
    extendEnv: false,
    reject: false,
    timeout: TIME_LIMIT,
  });
}
