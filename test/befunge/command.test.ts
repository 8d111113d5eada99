import { execa } from 'execa';
import { expect, test } from 'vitest';
import { cleanEnv, CLI, useScratch } from '../support/index.js';

const scratch = useScratch();

async function faster(...args: string[]) {
  const { stdout, stderr, exitCode } = await execa(process.execPath, [CLI, 'befunge', ...args], {
    cwd: scratch.dir,
    env: { ...cleanEnv(), FASTER_CACHE: scratch.cache },
    extendEnv: false,
    input: '20 22',
    reject: false,
  });
  return { stdout, stderr, exitCode };
}

test("the streams and the exit status are the program's", async () => {
  scratch.write("it's $a.b98", '&&+.3q');
  expect(await faster("it's $a.b98")).toEqual({ stdout: '42 ', stderr: '', exitCode: 3 });
});

test('the name of the file chooses the standard, unless an option does', async () => {
  scratch.write('spaces.bf', '"a  b",,,@');
  expect((await faster('spaces.bf')).stdout).toBe('b  ');
  expect((await faster('--standard', '98', 'spaces.bf')).stdout).toBe('b a');
});

test('--call runs one label, and names the others when it is missing', async () => {
  scratch.write('subs.b98', ';:minus;-q\n;:swap;\\@');
  expect(await faster('--call', 'swap', 'subs.b98', '-1', '2')).toEqual({ stdout: '2 -1', stderr: '', exitCode: 0 });
  const stderr = "faster befunge: subs.b98 has no label 'plus' (its labels: minus, swap)";
  expect(await faster('--call', 'plus', 'subs.b98')).toEqual({ stdout: '', stderr, exitCode: 2 });
});

test('--debug traces to standard error', async () => {
  scratch.write('short.b98', '7 @');
  expect((await faster('--debug', 'short.b98')).stderr.split('\n')).toEqual([
    "befunge: ip 0 at (0, 0) delta (1, 0) '7' stack []",
    "befunge: ip 0 at (2, 0) delta (1, 0) '@' stack [7]",
  ]);
});

test.each([
  ['absent.b98', 'No such file or directory'],
  ['.', 'Is a directory'],
])('an unreadable file, %s, is named with the cause', async (file, cause) => {
  const stderr = `faster befunge: cannot read ${file}: ${cause}`;
  expect(await faster(file)).toEqual({ stdout: '', stderr, exitCode: 2 });
});
