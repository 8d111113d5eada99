// Tools that look inside perl see compiled subs as interpreted ones, or find the JIT turned off.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import {
  expectSameAsStock,
  nativeEntries,
  needModule,
  perlFile,
  useScratch,
  type JitOptions,
} from '../support/index.js';

const scratch = useScratch();

const HOT = `use strict; use warnings;
sub square { my ($n) = @_; return $n * $n }
sub total { my ($n) = @_; my $sum = 0; for my $i (1 .. $n) { $sum += square($i) } return $sum }
my $all = 0;
$all += total(3) for 1 .. 4000;
print "$all\\n";
`;

describe('a compiled sub is seen as it was written', () => {
  test.for([
    [
      'B::Deparse',
      'require B::Deparse; print B::Deparse->new->coderef2text($_), "\\n" for \\&total, \\&square',
      'foreach my $i',
    ],
    ['B::Concise', 'require B::Concise; B::Concise::compile("-exec", "total")->()', 'enteriter'],
    [
      'Storable',
      'require Storable; no warnings; local ($Storable::Deparse, $Storable::Eval) = (1, 1); print Storable::dclone([\\&total])->[0]->(10)',
      '385',
    ],
    [
      'Sub::Util',
      `require Sub::Util; print Sub::Util::subname(\\&total), "\\n"; Sub::Util::set_subname('Other::name', \\&total);
       $SIG{__WARN__} = sub { print join(' ', map { (caller $_)[3] } 1), "\\n" }; total(undef);
       Sub::Util::set_subname('main::total', \\&total)`,
      'main::total\nOther::name',
    ],
    [
      'Carp',
      'require Carp; $SIG{__WARN__} = sub { print Carp::longmess("seen") }; sub outer { total("2x", "tag") } outer(1.5)',
      'main::total("2x", "tag") called at',
    ],
  ])('by %s', async ([, code, expected]) => {
    const { observed } = await expectSameAsStock(scratch, perlFile(scratch, `${HOT}${code};`));
    expect(observed.stdout).toContain(expected);
  });
});

describe('the JIT is off', () => {
  async function expectOff(options: JitOptions): Promise<void> {
    const run = await expectSameAsStock(scratch, perlFile(scratch, HOT), {
      ...options,
      cwd: scratch.dir,
      native: false,
    });
    expect(run.observed).toMatchObject({ status: 0, stdout: expect.stringContaining('56000') });
    expect(nativeEntries(run.report)).toBe(0);
  }

  test.for(['-T', '-t'])('under %s', (flag) => expectOff({ switches: [flag] }));

  test('under the debugger', () =>
    expectOff({ switches: ['-d'], env: { PERLDB_OPTS: 'NonStop=1 noTTY=1', HOME: scratch.dir } }));

  test('under Devel::Cover', async (context) => {
    needModule(context, 'Devel::Cover', 'libdevel-cover-perl');
    await expectOff({ switches: ['-MDevel::Cover=-silent,1'] });
  });

  test('under Devel::NYTProf', async (context) => {
    needModule(context, 'Devel::NYTProf', 'libdevel-nytprof-perl');
    await expectOff({ switches: ['-d:NYTProf'] });
    expect(readFileSync(join(scratch.dir, 'nytprof.out'), 'latin1')).toMatch(/^NYTProf /);
  });
});
