import { expect, test } from 'vitest';
import { expectationsOf, shortfall } from './rperl-expectations.js';

function judge(path: string, source: string, stdout: string, stderr = '', status = 0): string | undefined {
  const expected = expectationsOf(path, source);
  return expected ? shortfall(expected, { stdout, stderr, status }) : 'not run';
}

test('a good program must succeed, and print its lines in order', () => {
  const source = "# <<< EXECUTE_SUCCESS: 'one' >>>\n# <<< EXECUTE_SUCCESS_REGEX: 't.o' >>>\n";
  expect(judge('a_good.pl', source, 'has one\nthen\ntwo\n')).toBeUndefined();
  expect(judge('a_good.pl', source, 'two\none\n')).toContain('did not print');
  expect(judge('a_good.pl', source, 'one\ntwo\n', 'boom', 1)).toBe('failed: boom');
  expect(judge('a_good.pl', `${source}# <<< EXECUTE: OFF >>>`, '')).toBe('not run');
});

test('a bad program must fail, with its error', () => {
  const source = "# <<< EXECUTE_ERROR: 'EIV01' >>>\n";
  expect(judge('a_bad.pl', source, '', 'ERROR EIV01', 255)).toBeUndefined();
  expect(judge('a_bad.pl', source, '', 'ERROR EIV00', 255)).toContain('did not say');
  expect(judge('a_bad.pl', source, '', 'ERROR EIV01')).toContain('did not fail');
});
