import { expect, test } from 'vitest';
import { perlFile, RUNTIME_LIB, runStock, useScratch } from '../support/index.js';

const scratch = useScratch();

async function output(source: string, env: Record<string, string> = {}) {
  const prelude = `use strict; use warnings; use OpenMP::Environment; my $env = OpenMP::Environment->new;
                   BEGIN { delete @ENV{ grep /^GOMP_/, keys %ENV } }
                   sub show { print join('|', map { $_ // 'undef' } @_) }`;
  const run = await runStock(perlFile(scratch, `${prelude}\n${source}`), { switches: [`-I${RUNTIME_LIB}`], env });
  expect(run.stderr).toBe('');
  return run.stdout;
}

test.each([
  ['OMP_NUM_THREADS', '4', '4'],
  ['OMP_DEFAULT_DEVICE', '0', '0'],
  ['OMP_WAIT_POLICY', 'passive', 'PASSIVE'],
  ['OMP_DYNAMIC', 'true', 'true'],
  ['OMP_NESTED', 'true', 'TRUE'],
  ['OMP_SCHEDULE', 'guided,8', 'guided,8'],
])('%s is set, read and unset', async (name, value, stored) => {
  const method = name.toLowerCase();
  const source = `show $env->${method}('${value}'), $env->${method}, "$ENV{${name}}", $env->unset_${method}, $env->${method};`;
  expect(await output(source)).toBe(`${stored}|${stored}|${stored}|${stored}|undef`);
});

test('a false value unsets a switch and returns the old one', async () => {
  expect(await output(`show $env->omp_dynamic('false'), $env->omp_dynamic`, { OMP_DYNAMIC: '1' })).toBe('1|undef');
});

test.each([
  ['OMP_NUM_THREADS', '0', 'Value must be an integer great than or equal to 1'],
  ['OMP_MAX_TASK_PRIORITY', '-1', 'Value must be an integer great than or equal to 1'],
  ['OMP_DYNAMIC', 'yes', "Expected values are: 'true', 1, 'false', or 0"],
  ['OMP_CANCELLATION', '1', "Expected values are: 'TRUE' or 'FALSE'"],
  ['OMP_DISPLAY_ENV', 'LOUD', "Expected values are: 'TRUE', 'VERBOSE', or 'FALSE'"],
  ['GOMP_DEBUG', '2', 'Expected values are: 0 or 1'],
])('%s refuses %s, from its accessor and from the environment', async (name, value, reason) => {
  const source = `eval { $env->${name.toLowerCase()}('${value}') }; show $@, $ENV{${name}};
                  $ENV{${name}} = '${value}'; eval { $env->assert_omp_environment }; show $@;`;
  const message = `(fatal) ${name}="${value}": ${reason}\n\n`;
  expect(await output(source)).toBe(`${message}|undef${message}`);
});

test('asserting normalises the environment', async () => {
  const source = 'show $env->assert_omp_environment, $ENV{OMP_TARGET_OFFLOAD}';
  expect(await output(source, { OMP_TARGET_OFFLOAD: 'default' })).toBe('1|DEFAULT');
});

test('lists and summaries', async () => {
  const env = { OMP_NUM_THREADS: '3', OMP_DEFAULT_DEVICE: '0' };
  const lists = 'show scalar(() = $env->vars), scalar(() = $env->vars_unset), map {%$_} $env->vars_set';
  expect(await output(lists, env)).toBe('22|21|OMP_NUM_THREADS|3');
  const rows = async (method: string) => (await output(`$env->${method}`, env)).split('\n').slice(1, -1);
  expect(await rows('print_omp_summary_set')).toEqual(['OMP_NUM_THREADS           3']);
  expect(await rows('print_omp_summary_unset')).toContain('OMP_PLACES');
  expect(await rows('print_omp_summary')).toContain('OMP_PLACES                <XXunsetXX>');
});
