// Saves as editors and version control make them.
import { appendFileSync, mkdirSync, renameSync, rmSync, symlinkSync } from 'node:fs';
import { execa } from 'execa';
import { expect, test, vi } from 'vitest';
import { needCommand } from '../support/packages.js';
import { cleanEnv } from '../support/run.js';
import { useScratch } from '../support/scratch.js';
import { ANSWER_LOOP, M, moduleM, PATIENCE, startAnswering, type Session } from './session.js';

const scratch = useScratch();
const source = (value: number): string => `package M;\nsub f { ${value} }\nsub g { 'kept' }\n1;\n`;
const SWAPPED = 'lib/M.pm: swapped M::f';

const eventually = (program: Session, question: string, answer: string): Promise<void> =>
  vi.waitFor(async () => expect(await program.ask(question)).toBe(answer), PATIENCE);

test('a new file renamed over the old, time and again', async () => {
  const program = await startAnswering(scratch, { [M]: source(0) });
  for (const value of [1, 2, 3]) {
    program.write('lib/.M.pm.tmp', source(value));
    renameSync(program.path('lib/.M.pm.tmp'), program.path(M));
    expect(await program.report()).toBe(SWAPPED);
    expect(await program.ask('M::f()')).toBe(String(value));
  }
});

test('the old file moved aside, and the directory replaced', async () => {
  const program = await startAnswering(scratch, { [M]: source(0) });
  renameSync(program.path(M), program.path('lib/M.pm~'));
  expect(await program.ask('select undef, undef, undef, 0.05; M::f()')).toBe('0');
  expect(await program.save(M, source(1))).toBe(SWAPPED);
  for (const value of [2, 3]) {
    rmSync(program.path('lib'), { recursive: true });
    expect(await program.save(M, source(value))).toBe(SWAPPED);
    expect(await program.ask('M::f()')).toBe(String(value));
  }
});

test('a half-written file takes nothing away, however long it stays so', async () => {
  const program = await startAnswering(scratch, { [M]: source(0) });
  const [head, tail] = source(1).split(/(?=sub g)/);
  program.write(M, '');
  expect(await program.ask('select undef, undef, undef, 0.4; M::f(), M::g()')).toBe('0,kept');
  expect(await program.save(M, head)).toMatch(/restart needed: a top-level statement was removed/);
  expect(await program.ask('M::f(), M::g()')).toBe('0,kept');
  appendFileSync(program.path(M), tail);
  expect(await program.report()).toBe(SWAPPED);
  expect(await program.ask('M::f(), M::g()')).toBe('1,kept');
});

test('of saves in quick succession, the last one counts', async () => {
  const program = await startAnswering(scratch, { [M]: source(0) });
  for (let value = 1; value <= 40; value++) {
    program.write(M, source(value));
    await program.ask(`select undef, undef, undef, ${(value % 5) * 0.006}`);
  }
  await eventually(program, 'M::f()', '40');
});

test('an edit made between loading the file and watching it', async () => {
  const rewrite = `BEGIN { open my $file, '>', 'lib/M.pm'; print $file q{${source(1)}} }`;
  const program = await startAnswering(scratch, { [M]: source(0), 'main.pl': `use M; ${rewrite}${ANSWER_LOOP}` });
  await eventually(program, 'M::f()', '1');
});

test('a symbolic link whose target is saved, and which is then pointed elsewhere', async () => {
  const program = await startAnswering(
    scratch,
    { 'one/M.pm': source(0), 'two/M.pm': source(2) },
    {
      prepare: (directory) => {
        mkdirSync(`${directory}/lib`);
        symlinkSync('one', `${directory}/current`);
        symlinkSync('../current/M.pm', `${directory}/${M}`);
      },
    },
  );
  expect(await program.save('one/M.pm', source(1))).toBe(SWAPPED);
  symlinkSync('two', program.path('next'));
  renameSync(program.path('next'), program.path('current'));
  expect(await program.report()).toBe(SWAPPED);
  expect(await program.ask('M::f()')).toBe('2');
  expect(await program.save('two/M.pm', source(3))).toBe(SWAPPED);
  expect(await program.ask('M::f()')).toBe('3');
});

test('a git checkout of 300 files', async (context) => {
  needCommand(context, 'git', 'git');
  const modules = (value: number): [string, string][] =>
    Array.from({ length: 300 }, (_, i) => [`lib/D${i % 20}/P${i}.pm`, `package P${i}; sub f { ${value} } 1;\n`]);
  const program = await startAnswering(scratch, {
    ...Object.fromEntries(modules(1)),
    'main.pl': `require $_ for map { s/^lib.//r } glob 'lib/*/*.pm'; sub total { my $n; $n += "P$_"->f for 0 .. 299; $n }${ANSWER_LOOP}`,
  });
  const git = (...args: string[]): Promise<unknown> =>
    execa('git', ['-c', 'user.name=test', '-c', 'user.email=test@example.invalid', ...args], {
      cwd: program.dir,
      env: { ...cleanEnv(), GIT_CONFIG_GLOBAL: '/dev/null', GIT_CONFIG_NOSYSTEM: '1' },
      extendEnv: false,
    });
  await git('init');
  await git('add', '.');
  await git('commit', '-m', 'one');
  for (const [name, text] of modules(2)) program.write(name, text);
  await eventually(program, 'total()', '600');
  await git('commit', '-am', 'two');
  await git('checkout', 'HEAD~');
  await eventually(program, 'total()', '300');
  // A busy machine cuts a checkout into several saves, of which some may be small.
  expect(await program.message(/ more /)).toMatch(/^faster: \d+ files: swapped P\d+::f, .* and \d+ more \(\d+ ms\)$/);
  expect(program.stderr.all.filter((line) => !/: swapped /.test(line))).toEqual([]);
});

const CODES = 'map { ord } split //, M::f()';

test.for([
  ['CRLF', (text: string) => `package M;\r\nsub f {\r\n<<END }\r\n${text}\r\nEND\r\n1;\r\n`, 'b', '98,10'],
  ['a byte-order mark', (text: string) => `\xef\xbb\xbfsub M::f { '${text}' }\n1;\n`, 'b', '98'],
  ['Latin-1', (text: string) => `package M; # caf\xe9\nsub f { '${text}' }\n1;\n`, '\xe9', '233'],
  [
    'UTF-8',
    (text: string) => `package M; use utf8; my $\xc3\xa9; sub f { $\xc3\xa9 = '${text}' }\n1;\n`,
    '\xe2\x82\xac',
    '8364',
  ],
] as const)('a file with %s', async ([, write, text, codes]) => {
  const program = await startAnswering(scratch, { [M]: Buffer.from(write('a'), 'latin1') });
  expect(await program.save(M, Buffer.from(write(text), 'latin1'))).toBe(SWAPPED);
  expect(await program.ask(CODES)).toBe(codes);
});

test('a path with spaces, accents and quotes', async () => {
  const name = 'mes "données" $x/M.pm';
  const files = { [name]: moduleM('sub f { 0 }')[M] };
  const program = await startAnswering(scratch, files, { args: ['-Imes "données" $x', 'main.pl'] });
  expect(await program.edit(name, '0', '__FILE__')).toBe(`${name}: swapped M::f`);
  expect(await program.ask('M::f()')).toBe(name);
});
