import { expect, test } from 'vitest';
import { differences, outcomeOf } from './tap.js';

const outcome = (stdout: string, status: number | string = 0) => outcomeOf({ stdout, stderr: '', status });

test('an assertion that passes only on stock perl is a difference', () => {
  const stock = outcome('1..4\nok 1 - first\nnot ok 2\nok\nok 4 - last\n');
  expect(differences(stock, outcome('1..4\nok 1 - first\nok 2\nok\nok 4 - last\n'))).toEqual([]);
  expect(differences(stock, outcome('1..4\nok 1\nnot ok 2\nok\nnot ok 4 - last\n'))).toEqual(['lost 4 - last']);
});

test('a crash loses its status and every later assertion', () => {
  expect(differences(outcome('ok 1\nok 2 - b\n'), outcome('ok 1\n', 'SIGSEGV'))).toEqual([
    'status SIGSEGV, where stock perl has 0',
    'lost 2 - b',
  ]);
});
