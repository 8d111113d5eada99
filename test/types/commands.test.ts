import { cpSync, existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { execa } from 'execa';
import { describe, expect, test } from 'vitest';
import { UNIT_CFLAGS } from '../../jit/api.js';
import { expectNative, nativeEntries, ROOT, runJit, RUNTIME_LIB, runStock, useScratch } from '../support/index.js';
import { runCommand } from './support.js';

const scratch = useScratch();
cpSync(join(ROOT, 'test/types/shop'), scratch.dir, { recursive: true });
const RECEIPT = 'tea: 6_253_125 EUR\n';

describe('rperl', () => {
  const rperl = (...args: string[]) => runCommand(scratch, args, {}, join(ROOT, 'dist/cli/rperl.js'));

  test('compiles a program and runs it; the program then runs alone, until it is uncompiled', async () => {
    const { stdout, stderr, status } = await rperl('-V', 'till.pl');
    expect({ stderr, status }).toEqual({ stderr: '', status: 0 });
    expect(stdout).toContain('compiled Shop::Prices::total');
    expect(stdout.endsWith(RECEIPT)).toBe(true);
    expect(await runStock('./till', { perl: 'env', cwd: scratch.dir })).toEqual({
      stdout: RECEIPT,
      stderr: '',
      status: 0,
    });
    await rperl('-uu', 'till.pl');
    expect([existsSync(join(scratch.dir, 'till')), existsSync(join(scratch.dir, 'till.pl'))]).toEqual([false, true]);
  });

  test('compiles modules, which plain perl then runs natively', async () => {
    expect((await rperl('-V', 'Shop/Prices.pm', 'Shop/Item.pm')).stdout).toContain('compiled Shop::Item::cost');
    const report = scratch.freshPath('json');
    const run = await runStock('-e', {
      switches: [`-I${RUNTIME_LIB}`, '-I.'],
      args: ['use Shop::Prices; my $n; $n = Shop::Prices::total([1 .. 100]) for 1 .. 2000; print $n'],
      cwd: scratch.dir,
      env: { FASTER_CACHE: scratch.cache, FASTER_REPORT: report, FASTER_NODE: '/no/such/node' },
    });
    expect(run).toEqual({ stdout: '5050', stderr: '', status: 0 });
    expect(nativeEntries(JSON.parse(readFileSync(report, 'utf8')), 'Shop::Prices::total')).toBeGreaterThan(0);
  });

  test('takes its modes, negated flags and arguments', async () => {
    scratch.write(
      'echo.pl',
      'use RPerl; sub f { { my void $RETURN_TYPE }; (my integer $n) = @ARG; print $n } f(shift)',
    );
    expect(await rperl('--nocompile', '-m', 'ops=PERL', 'echo.pl', '--', 'x')).toEqual({
      stdout: 'x',
      stderr: '',
      status: 0,
    });
    expect(await rperl('-noe', '-m', 'check=ON', '-o', 'strict', '-i', 'echo.pl')).toEqual({
      stdout: '',
      stderr: '',
      status: 0,
    });
    expect((await runStock('./strict', { perl: 'env', args: ['x'], cwd: scratch.dir })).stderr).toContain(
      'ERROR EIV01',
    );
    expect((await rperl('-t', '-Verbose', 'echo.pl')).stdout).toBe('echo.pl: syntax OK\n');
    expect(existsSync(join(scratch.dir, 'echo'))).toBe(false);
    expect((await rperl('-vv')).stdout).toMatch(/^RPerl 7.*\nperl v5/);
    expect((await rperl('-m', 'check=LOUD', 'echo.pl')).stderr).toContain('check can be OFF, ON, TRACE');
  });
});

describe('perl -MO=Faster', () => {
  const program = scratch.write(
    'noisy.pl',
    'BEGIN { print "noise\\n" } sub double { return 2 * $_[0] } print "ran\\n";',
  );
  const backend = (options: string) =>
    runStock(program, {
      switches: [`-I${RUNTIME_LIB}`, `-MO=${options}`],
      cwd: scratch.dir,
      env: { FASTER_CACHE: scratch.cache },
    });

  test('writes C that compiles, and does not run the program', async () => {
    const { stdout, stderr, status } = await backend('Faster,-v,-oout.c');
    expect({ stdout, status }).toEqual({ stdout: 'noise\n', status: 0 });
    expect(stderr).toMatch(/main::double is native\n[^]*syntax OK\n$/);
    const perl = await execa('perl', ['-MConfig', '-e', 'print "$Config{ccflags} -I$Config{archlibexp}/CORE"']);
    const flags = [...perl.stdout.trim().split(/\s+/), ...UNIT_CFLAGS, `-I${join(ROOT, 'runtime/include')}`];
    await execa('cc', [...flags, '-shared', 'out.c', '-o', 'out.so'], { cwd: scratch.dir });
    expect(readFileSync(join(scratch.dir, 'out.so'), 'latin1')).toMatch(/fx_unit_[0-9a-f]{32}/);
  });

  test("-q hides the program's output, and -qq perl's as well", async () => {
    const [quiet, quieter] = [await backend('-q,Faster'), await backend('-qq,Faster')];
    expect(quiet.stdout).toMatch(/^#include "unit.h"\n[^]*main::double/);
    expect(quiet.stderr).toContain('syntax OK');
    expect(quieter).toEqual({ ...quiet, stderr: '' });
  });

  test('-D shows the stages, and an unknown option is an error', async () => {
    const [tree, all] = [await backend('Faster,-Do'), await backend('Faster,-Dx')];
    expect(tree.stderr).toContain('multiply');
    expect(all.stderr.length).toBeGreaterThan(tree.stderr.length);
    const refused = await backend('Faster,-z');
    expect(refused.stderr).toContain("B::Faster: unknown option '-z'");
    expect(refused.status).not.toBe(0);
  });
});

describe('in native code', () => {
  test('errors are those of the interpreter', async () => {
    const program = scratch.write(
      'errors.pl',
      `use Perl::Types;
      sub scale { { my integer $RETURN_TYPE }; (my integer $by, my number::arrayref $list) = @ARG; return $by * $list->[0] }
      sub name_of { { my string $RETURN_TYPE }; (my string::hashref $names, my character $key) = @ARG; return $names->{$key} }
      sub many { my $sum = 0; $sum += scale(@$_) for @_; return $sum }
      my @good = ([2, [3, 0.5]]) x 3000;
      print many(@good), map({ name_of({ a => '' }, 'a') } 1 .. 3000), "\\n";
      for my $bad ([2.5, [1]], ['2', [1]], [undef, [1]], [2], [2, {}], [2, [1, 'x']], [2, [1, undef]], [3, [0.5]], [6 / 2, [1]]) {
        print eval { many(@good, $bad) } // $@;
      }
      print eval { name_of(@$_) } // $@ for [{ a => 1 }, 'a'], [{ a => 'x' }, 'ab'], [{ a => 'x' }, 'b'];
      sub plus { return $_[0] + 1 }
      print scalar grep { my $text = "$_"; plus($text); eval { scale($text, [1]) } } 1 .. 3000;
      scale(1, 1);`,
    );
    const { observed } = await runJit(scratch, program, { mode: 'off' });
    expect(observed.stdout.match(/ERROR \w+/g)).toHaveLength(11);
    for (const mode of ['sync', 'eager'] as const) {
      const run = await runJit(scratch, program, { mode });
      expect(run.observed).toEqual(observed);
      expectNative(run, ['main::many']);
    }
  });
});
