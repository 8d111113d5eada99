// Swaps where native code is involved.
import { readFileSync } from 'node:fs';
import { execa } from 'execa';
import { expect, onTestFinished, test, vi } from 'vitest';
import { layoutOf } from '../../cache/layout.js';
import { listObjects, readManifest } from '../../cache/objects.js';
import { ROOT } from '../support/paths.js';
import { cleanEnv, nativeEntries, type Report } from '../support/run.js';
import { Scratch, useScratch } from '../support/scratch.js';
import { M, moduleM, PATIENCE, Session, startAnswering, type Files } from './session.js';

const scratch = useScratch();
const args = ['--verbose', '-Ilib', 'main.pl'];

const start = (files: Files): Promise<Session> =>
  startAnswering(scratch, files, { args, env: { FASTER_MODE: 'sync', FASTER_REPORT: 'report.json' } });

async function finalReport(program: Session): Promise<Report> {
  expect(await program.finish()).toBe(0);
  return JSON.parse(readFileSync(program.path('report.json'), 'utf8')) as Report;
}

const nativeSince = (program: Session, line: number): string[] =>
  program.stderr.all.slice(line).flatMap((text) => /^faster: (M::\w+) is native/.exec(text)?.[1] ?? []);

const loop = (name: string, term: string): string =>
  `sub ${name} ($n) {\n  my $sum = 0;\n  for my $i (1 .. $n) { $sum += ${term} }\n  $sum }`;
const heat = (call: string): string => `(map { ${call} } 1 .. 20)[-1]`;

test('only the edited sub is compiled again, and a comment compiles nothing', async () => {
  const program = await start(moduleM(`${loop('one', '$i % 2')}\n${loop('two', '$i % 4')}`));
  const both = heat('M::one(100_000) . " " . M::two(100_000)');
  expect(await program.ask(both)).toBe('50000 150000');
  await program.message(/M::two is native/);
  const before = program.stderr.all.length;
  expect(await program.edit(M, 'sub one', '# A comment.\nsub one')).toBe('lib/M.pm: no sub changed');
  expect(await program.ask(both)).toBe('50000 150000');
  await program.edit(M, '% 2', '% 5');
  expect(await program.ask(both)).toBe('200000 150000');
  expect(nativeEntries(await finalReport(program), 'M::one')).toBeGreaterThan(0);
  expect(nativeSince(program, before)).toEqual(['M::one']);
});

test('a caller that inlined the sub gets the new body', async () => {
  const program = await start(moduleM(`sub step ($i) { $i % 2 }\n${loop('total', 'step($i)')}`));
  expect(await program.ask(heat('M::total(100_000)'))).toBe('50000');
  await program.message(/M::total is native/);
  for (const [from, to, total] of [
    ['% 2', '% 4', '150000'],
    ['% 4', '% 2', '50000'],
  ]) {
    expect(await program.edit(M, from, to)).toBe('lib/M.pm: swapped M::step');
    expect(await program.ask('M::total(100_000)')).toBe(total);
    expect(await program.ask(heat('M::total(100_000)'))).toBe(total);
  }
});

test('a native loop that never ends sees the new body of the sub that it inlined', async () => {
  const main = 'use M; $| = 1; my $turns = 0; $turns++ while M::again($turns); print "stopped\\n";';
  const program = new Session(scratch, { ...moduleM('sub again ($n) { $n >= 0 }'), 'main.pl': main }, { args });
  await program.message(/main::\(file\) is native/);
  program.write(M, program.edited(M, '>=', '<'));
  expect(await program.output()).toBe('stopped');
});

test('native code that only moved gives the new line numbers', async () => {
  const program = await start(moduleM(loop('ratio', '1 / ($i - 200_000)')));
  await program.ask(heat('M::ratio(100_000)'));
  await program.message(/M::ratio is native/);
  await program.edit(M, 'sub ratio', '\n\nsub ratio');
  expect(await program.ask('M::ratio(300_000)')).toMatch(/^Illegal division by zero at lib\/M.pm line 6\b/);
});

test('a typed sub is compiled on save, before its first call', async () => {
  const source = `package M; use Perl::Types;
sub total { { my integer $RETURN_TYPE }; (my integer $n) = @ARG;
  my integer $sum = 0; for my integer $i (1 .. $n) { $sum += $i * 2 } return $sum; }
1;
`;
  const own = new Scratch();
  onTestFinished(() => own.dispose());
  const { cache } = own;
  const program = await startAnswering(own, { [M]: source }, { args, env: { FASTER_REPORT: 'report.json' } });
  program.write(M, program.edited(M, '* 2', '* 3'));
  const layout = layoutOf(cache);
  const compiled = (): string[] =>
    listObjects(layout).flatMap((object) => readManifest(layout, object)?.units.map(({ name }) => name) ?? []);
  await vi.waitFor(() => expect(compiled()).toContain('M::total'), PATIENCE);
  await vi.waitFor(async () => {
    expect(await program.ask('M::total(4)')).toBe('30');
    expect(nativeSince(program, 0)).toContain('M::total');
  }, PATIENCE);
  expect(await program.ask('M::total(5)')).toBe('45');
  expect(nativeEntries(await finalReport(program), 'M::total')).toBeGreaterThan(0);
});

test('the demo runs to its end', async () => {
  const { stdout } = await execa(process.execPath, [`${ROOT}/dist/examples/demo.js`], {
    env: cleanEnv(),
    extendEnv: false,
  });
  expect(stdout).toMatch(/times as fast\.[^]*swapped Fractal::depths[^]*Compiled for the edit: .*Fractal::depths/);
  const [, before, after] = /went on from (\d+) to (\d+)/.exec(stdout) ?? [];
  expect(Number(after)).toBeGreaterThan(Number(before));
});
