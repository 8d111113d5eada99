import { symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { perlFile, RUNTIME_LIB, runStock, useScratch } from '../support/index.js';

const scratch = useScratch();

function run(source: string, ...dirs: string[]) {
  const switches = [RUNTIME_LIB, ...dirs].map((dir) => `-I${dir}`);
  return runStock(perlFile(scratch, source), { switches, cwd: scratch.dir });
}

test.each(['OpenMP::Simple', 'OpenMP::Environment', 'Inline::Befunge'])(
  "the user's own %s is loaded, though ours comes first",
  async (module) => {
    const file = `${module.replace('::', '/')}.pm`;
    scratch.write(`lib/${file}`, `package ${module}; our $VERSION = 99; sub import { print "imported @_ " } 1;`);
    const { stdout } = await run(
      `use ${module} 'x'; print ${module}->VERSION, " $INC{'${file}'} ", grep /^Faster.(OpenMP|Befunge)/, keys %INC;`,
      'lib',
    );
    expect(stdout).toBe(`imported ${module} x 99 lib/${file} `);
  },
);

test("an error in the user's copy is not hidden by falling back to ours", async () => {
  scratch.write('broken/OpenMP/Simple.pm', 'die "broken copy";');
  const { stderr, status } = await run('use OpenMP::Simple;', 'broken');
  expect(stderr).toContain('broken copy');
  expect(status).not.toBe(0);
});

test('a second path to our own library is not taken for a copy', async () => {
  symlinkSync(RUNTIME_LIB, join(scratch.dir, 'link'));
  const source = 'use OpenMP::Environment; print OpenMP::Environment->new->omp_num_threads(2)';
  expect(await run(source, 'link')).toEqual({ stdout: '2', stderr: '', status: 0 });
});
