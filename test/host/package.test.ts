// The tarball, installed outside the checkout. Install scripts are off, as under a strict allowScripts policy; the
// checkout's SQLite binary then stands for the one that the approved script would take minutes to build.
import { chmodSync, cpSync, mkdirSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { execa } from 'execa';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { hasCommand, nativeEntries, needPackage, ROOT, useScratch } from '../support/index.js';
import { HOT_OUTPUT, HOT_PROGRAM, lockAgainstWriting, run, unlock, type Env } from './support.js';

const LONG = 300_000;
const INSTALL = ['install', '--ignore-scripts', '--prefer-offline', '--no-audit', '--no-fund'];
const SQLITE_BINARY = 'node_modules/better-sqlite3/build/Release/better_sqlite3.node';

const scratch = useScratch();
let tarball: string;
let packed: string[];

beforeAll(async () => {
  await execa('npm', ['pack', '--pack-destination', scratch.dir], { cwd: ROOT });
  tarball = join(
    scratch.dir,
    readdirSync(scratch.dir).find((name) => name.endsWith('.tgz'))!,
  );
  packed = (await execa('tar', ['-tzf', tarball])).stdout.split('\n');
}, LONG);

test('the tarball holds no binaries or tests', () => {
  expect(packed).toContain('package/dist/build-id');
  expect(packed.filter((path) => /\.(so|o|node)$|^package\/(dist\/)?(test|bench)\//.test(path))).toEqual([]);
});

test('installed in a project, it has its command and its types', { timeout: LONG }, async () => {
  const cwd = join(scratch.write('project/package.json', '{ "type": "module" }'), '..');
  await execa('npm', [...INSTALL, tarball], { cwd });
  expect((await execa(join(cwd, 'node_modules/.bin/faster'), ['--version'])).stdout).toMatch(/^\d+\.\d+\.\d+$/);

  const source = "import { Perl } from 'perl-faster';\nawait (await Perl.start({ watch: 1 })).close();\n";
  const tsc = [join(ROOT, 'node_modules/typescript/bin/tsc'), '--noEmit', '--strict', '--skipLibCheck'];
  const settings = ['--module', 'nodenext', '--typeRoots', join(ROOT, 'node_modules/@types'), '--types', 'node'];
  scratch.write('project/use.ts', source);
  const { stdout } = await execa(process.execPath, [...tsc, ...settings, 'use.ts'], { cwd, reject: false });
  expect(stdout).toMatch(/^use\.ts\(2,\d+\): error TS2322: Type 'number' is not assignable to type 'boolean[^\n]*$/);
});

describe('installed with -g into a read-only prefix', { timeout: LONG }, () => {
  const prefix = join(scratch.dir, 'a prefix');
  const installed = join(prefix, 'lib/node_modules/perl-faster');
  const home = join(scratch.dir, 'home');
  const program = scratch.write('hot.pl', HOT_PROGRAM);
  const asUser = (command: string[], env: Env = {}) => {
    // HOME is where the user may write, and the cache's parents must not be writable by all.
    const settings = { FASTER_CACHE: undefined, HOME: home, TMPDIR: home, PATH: `${prefix}/bin:${process.env.PATH}` };
    return run(scratch, command, { ...settings, ...env }, lockAgainstWriting(scratch, prefix));
  };

  beforeAll(async () => {
    await execa('npm', [...INSTALL, '-g', '--prefix', prefix, tarball]);
    mkdirSync(home);
    chmodSync(home, 0o1777);
  }, LONG);

  afterAll(async () => {
    await asUser(['faster', 'stop']);
    unlock(prefix);
  });

  test('it says so when the install script of SQLite was blocked', async () => {
    const { stdout, stderr } = await asUser(['faster', 'env']);
    expect(stdout).toContain(`${installed}/runtime/lib`);
    expect(stderr).toMatch(/daemon cannot start.*approve-scripts better-sqlite3/);
    unlock(prefix);
    cpSync(join(ROOT, SQLITE_BINARY), join(installed, SQLITE_BINARY));
    expect((await asUser(['faster', 'env'])).stderr).toBe('');
  });

  test('it runs a program', async () => {
    const report = join(home, 'report.json');
    // Optimising the whole runtime would take most of the suite's time.
    const compiler = scratch.write('quick-cc', '#!/bin/sh\nexec gcc "$@" -O0\n');
    chmodSync(compiler, 0o755);
    const env = { FASTER_MODE: 'sync', FASTER_REPORT: report, FASTER_CC: compiler };
    const result = await asUser(['faster', 'run', program], env);
    expect(result).toMatchObject({ stdout: HOT_OUTPUT, stderr: '', exitCode: 0 });
    expect(readdirSync(join(home, '.perl-faster-cache/v1/runtime'))).toHaveLength(1);
    expect(nativeEntries(JSON.parse(readFileSync(report, 'utf8')))).toBeGreaterThan(0);
  });

  test('perldoc finds the manuals', async (context) => {
    needPackage(context, 'perl-doc', !(await run(scratch, ['perldoc', '-l', 'perlfunc'])).exitCode);
    const perldoc = async (name: string) =>
      (await asUser(['sh', '-c', 'eval "$(faster env)" && perldoc -T -o text "$1"', 'sh', name])).stdout;
    expect(await perldoc('Perl::Types')).toMatch(/^NAME\s+Perl::Types - (?![^]*POD ERRORS)/);
    expect(await perldoc('Faster')).toMatch(/^NAME\s+Faster - (?![^]*POD ERRORS)/);
  });

  test('it embeds Perl', async (context) => {
    needPackage(context, 'g++', hasCommand('g++'));
    const source = `const { Perl } = await import(process.argv[1]);
      const perl = await Perl.start();
      await perl.use('List::Util');
      console.log(await perl.call('List::Util::sum', 1, 2, 3.5));`;
    const command = [process.execPath, '--input-type=module', '-e', source, join(installed, 'dist/addon/index.js')];
    expect(await asUser(command)).toMatchObject({ stdout: '6.5', stderr: '' });
  });
});
