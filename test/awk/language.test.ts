import { describe, expect, test } from 'vitest';
import { needCommand, useScratch } from '../support/index.js';
import { CASES } from './cases.js';
import { runGawk, runOurs, translated } from './harness.js';

const scratch = useScratch();

describe('as in gawk', () => {
  test.for(Object.keys(CASES))('%s', async (name, context) => {
    needCommand(context, 'gawk', 'gawk');
    const { stdout, status } = await runGawk(scratch, CASES[name]);
    expect(stdout).not.toBe('');
    expect((await runOurs(scratch, CASES[name])).observed).toEqual({ stdout, status, stderr: '' });
  });
});

describe('syntax errors', () => {
  test.each([
    ['BEGIN {\n  x = 1 +\n}', 'line 2, column 10: expected an expression but found a new line'],
    ['BEGIN { print "é" ) }', "line 1, column 19: expected the end of the statement but found ')'"],
    ['BEGIN { print "a }', 'line 1, column 15: the string is not closed'],
    ['\n\n/abc', 'line 3, column 1: the regular expression is not closed'],
    ['BEGIN { x = \\\n 1 @ }', "line 2, column 4: unexpected character '@'"],
    ['{ if (x) {', "line 1, column 11: expected '}' but found the end of the program"],
    ['BEGIN { f(1) }', 'line 1, column 9: function f is not defined'],
    ['function f(a) { } BEGIN { f(1, 2) }', 'line 1, column 27: too many arguments for f'],
    ['function f(a) { a[1] } BEGIN { x = 1; f(x) }', 'line 1, column 41: x is used both as an array and as a scalar'],
    ['function f(a) { a[1] } BEGIN { f(1) }', 'line 1, column 32: f needs an array for a'],
    ['function f(a, a) { }', 'line 1, column 15: a cannot be a parameter'],
    ['BEGIN { substr("a") }', 'line 1, column 9: too few arguments for substr'],
    ['BEGIN { break }', 'line 1, column 9: break is outside a loop'],
    ['END { next }', 'line 1, column 7: next is used in END'],
    ['{ return }', 'line 1, column 3: return is outside a function'],
    [`BEGIN { x = ${'('.repeat(9000)}`, 'nested too deeply'],
  ])('%#: %s', (program, message) => {
    expect(() => translated(program)).toThrow(message);
  });
});

describe('errors at run time', () => {
  test.each([
    ['BEGIN { print "kept"\n print 1 / x }', 'division by zero at test, line 2', 'kept\n'],
    ['BEGIN { print 1 % x }', 'division by zero in % at test, line 1', ''],
    ['BEGIN { print $-1 }', 'there is no field -1 at test, line 1', ''],
    ['BEGIN { NF = -1 }', 'NF cannot be -1 at test, line 1', ''],
    ['BEGIN { printf "%s %s", 1 }', 'not enough arguments for the format at test, line 1', ''],
    ['BEGIN { print "a" ~ "(" }', 'bad regular expression /(/: ( is not closed at test, line 1', ''],
    [
      'BEGIN { print 1 }\n /[z-a]/',
      'syntax error at test, line 2, column 2: bad regular expression /[z-a]/: a range ends before it starts',
      '',
    ],
    ['BEGIN { print > "no/such" }', 'cannot open no/such for writing: No such file or directory', ''],
    ['BEGIN { print > "/dev/full" }', 'cannot write to /dev/full: No space left on device', ''],
    ['function f() { next } BEGIN { f() }', 'next is used in a function called from outside a rule', ''],
  ])('%s', async (program, message, stdout) => {
    expect((await runOurs(scratch, { program })).observed).toEqual({ stdout, stderr: `awk: ${message}\n`, status: 2 });
  });
});
