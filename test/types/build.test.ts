import { cpSync, existsSync, mkdirSync, readdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { execa } from 'execa';
import { beforeAll, describe, expect, test } from 'vitest';
import { CLI, nativeEntries, needCommand, ROOT, runJit, runStock, useScratch, type Report } from '../support/index.js';
import { runCommand, runTyped } from './support.js';

const scratch = useScratch();
const RECEIPT = 'tea: 6_253_125 EUR\n';
const copyShop = (name: string): void =>
  cpSync(join(ROOT, 'test/types/shop'), join(scratch.dir, name), { recursive: true });
const build = (...args: string[]) => runCommand(scratch, ['build', ...args]);

describe('into the cache', () => {
  beforeAll(() => copyShop('shop'));

  test('typed subs are compiled without running, and again only once changed', async () => {
    const first = await build('-v', 'shop');
    expect(first).toMatchObject({ stderr: '', status: 0 });
    for (const name of ['main::taxed', 'Shop::Prices::total', 'Shop::Item::cost'])
      expect(first.stdout).toContain(`compiled ${name}\n`);
    expect(first.stdout).not.toContain('tea');
    expect((await build('shop')).stdout).toMatch(/^0 subs compiled, \d+ up to date\n$/);

    const path = join(scratch.dir, 'shop/Shop/Prices.pm');
    writeFileSync(
      path,
      `# a comment\n${readFileSync(path, 'utf8').replace('q{ } . CURRENCY()', "uc(' ') . lc(CURRENCY() . $amount x 0)")}`,
    );
    expect((await build('-v', 'shop')).stdout).toMatch(
      /^.*compiled Shop::Prices::label\n1 sub compiled, \d+ up to date\n$/,
    );
  });

  test('a run finds them, with no way to compile', async () => {
    await build('shop');
    const { observed, report } = await runJit(scratch, 'shop/till.pl', {
      mode: 'auto',
      cwd: scratch.dir,
      switches: ['-Ishop'],
      env: { FASTER_NODE: '/no/such/node' },
    });
    expect(observed.stdout).toContain('tea: 6_253_125');
    expect(report?.compiled).toBe(0);
    expect(nativeEntries(report, 'Shop::Prices::total')).toBeGreaterThan(0);
  });

  test('a terminal gets a progress bar', async (context) => {
    needCommand(context, 'script', 'bsdutils');
    scratch.write('bar.pl', 'use Perl::Types; sub cube { (my integer $n) = @ARG; return $n * $n * $n }');
    const env = { FASTER_CACHE: scratch.cache, NODE: process.execPath, CLI };
    const { stdout } = await execa('script', ['-qec', '"$NODE" "$CLI" build bar.pl', '/dev/null'], {
      cwd: scratch.dir,
      env,
    });
    expect(stdout).toMatch(/compiling \[.*\] \d+\/\d+/);
  });

  test('a file that does not compile fails the build, but not the other files', async () => {
    scratch.write('mixed/bad.pl', 'use Perl::Types; sub {');
    scratch.write('mixed/good.pl', 'use Perl::Types; sub half { (my number $n) = @ARG; return $n / 2 }');
    const { stdout, stderr, status } = await build('-v', 'mixed');
    expect(stdout).toContain('compiled main::half');
    expect(stderr).toMatch(/mixed\/bad.pl does not compile:\nMissing right curly/);
    expect(status).toBe(1);
  });
});

describe('into one program', () => {
  const bare = join(scratch.dir, 'bare');

  /** On a machine with nothing but perl: no sources, no package, no Node, no compiler. */
  async function runBare(program: string, args: string[] = [], env: Record<string, string> = {}) {
    const reportPath = scratch.freshPath('json');
    const settings = {
      PATH: join(bare, 'bin'),
      HOME: join(bare, 'home'),
      TMPDIR: join(bare, 'home'),
      FASTER_REPORT: reportPath,
    };
    const observed = await runStock(join(bare, program), {
      perl: '/usr/bin/env',
      args,
      cwd: bare,
      env: { ...settings, ...env },
    });
    return {
      observed,
      report: existsSync(reportPath) ? (JSON.parse(readFileSync(reportPath, 'utf8')) as Report) : undefined,
    };
  }

  beforeAll(async () => {
    copyShop('source');
    for (const folder of ['bin', 'home']) mkdirSync(join(bare, folder), { recursive: true });
    symlinkSync((await execa('perl', ['-e', 'print $^X'])).stdout, join(bare, 'bin/perl'));
    expect(await build('-q', 'source/till.pl', '-o', 'bare/till')).toEqual({ stdout: '', stderr: '', status: 0 });
  });

  test('it runs natively, and leaves no file behind', async () => {
    const { observed, report } = await runBare('till');
    expect(observed).toEqual({ stdout: RECEIPT, stderr: '', status: 0 });
    expect(nativeEntries(report, 'Shop::Prices::total')).toBeGreaterThan(0);
    expect(readdirSync(join(bare, 'home'))).toEqual([]);
  });

  test.each([
    ['CPU level', /^cpu => .*/m, 'cpu => "z80",', 'built for the CPU z80'],
    ['kind of CPU', /^machine => .*/m, 'machine => 8,', 'built for another kind of CPU'],
    ['perl', /^abi => .*/m, 'abi => "5.8.0-0",', 'built for another perl'],
  ])('on another %s it is interpreted, and checks as before', async (_, field, other, reason) => {
    const text = readFileSync(join(bare, 'till'), 'latin1');
    writeFileSync(join(bare, 'moved'), text.replace(field, other), { encoding: 'latin1', mode: 0o755 });
    const { observed, report } = await runBare('moved', ['free']);
    expect(observed).toEqual((await runBare('till', ['free'])).observed);
    expect(observed.stdout + observed.stderr).toContain(`${RECEIPT}\nERROR ENV01`);
    expect(nativeEntries(report)).toBe(0);
    expect((await runBare('moved', [], { FASTER_VERBOSE: '1' })).observed.stderr).toContain(reason);
  });

  test('lines, data, switches, callers and late modules are those of the source', async () => {
    scratch.write(
      'lib/Late.pm',
      'package Late;\nsub where { warn "late"; scalar <DATA> }\n1;\n__DATA__\nfrom the module\n',
    );
    const source = `#!/usr/bin/env perl\nuse Perl::Types;
      sub strictly { (my integer $n) = @ARG; return $n }
      # <<< TYPE_CHECKING: OFF >>>
      sub loosely { (my integer $n) = @ARG; return $n }
      require Late;
      print loosely('x'), eval { strictly('x') } // 'refused', __PACKAGE__, caller() ? 'called' : 'top', Late::where(), <DATA>, @ARGV;
      die "the end";\n__END__\n\xe9nd_of_archive\n`;
    const expected = await runTyped(scratch, source, 'runtime', { args: ['a b'] });
    expect(expected.stdout).toContain('xrefusedmaintopfrom the module');
    expect(await build('-q', '-Ilib', '-MLate', 'prog.pl', '-o', 'bare/prog')).toMatchObject({ stderr: '', status: 0 });
    expect((await runBare('prog', ['a b'])).observed).toEqual(expected);
  });

  test.each([
    [['source/till.pl', '-o', 'source/till.pl'], 'source/till.pl exists and is not a built program'],
    [['source/till.pl', '-o', 'nowhere/till'], 'there is no directory nowhere'],
    [['source', '-o', 'out'], '-o takes one program'],
    [['source/Shop/Item.pm', '-o', 'out'], 'is a module'],
    [['source/till.pl', '-o', 'out', '--cpu', 'z80'], "cannot build for the CPU 'z80'"],
  ])('%j is refused', async (args, message) => {
    const { stderr, status } = await build(...args);
    expect(stderr).toContain(message);
    expect(status).toBe(2);
    expect(readFileSync(join(scratch.dir, 'source/till.pl'), 'utf8')).toContain('sub taxed');
  });
});
