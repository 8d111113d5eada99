// `faster awk` as a user runs it.
import { readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { execa } from 'execa';
import { expect, test } from 'vitest';
import { cleanEnv, CLI, needCommand, useScratch } from '../support/index.js';

const scratch = useScratch();
scratch.write('one', 'a:1\nb:2\n');
scratch.write('two', 'c:3\nd:4\ne:5');
scratch.write('library.awk', 'function twice(n) { return 2 * n }\n');
scratch.write('main.awk', '{ print twice($2) }\n');

/** Runs a line of shell in which `awk` is the given command. */
async function shell(line: string, awk = `"${process.execPath}" "${CLI}" awk`, cache = scratch.cache) {
  const { stdout, stderr, exitCode } = await execa('bash', ['-c', `awk() { ${awk} "$@"; }\n${line}`], {
    cwd: scratch.dir,
    env: { ...cleanEnv(), FASTER_CACHE: cache, FASTER_MODE: 'off', LC_ALL: 'C.UTF-8' },
    extendEnv: false,
    stdin: 'ignore',
    encoding: 'latin1',
    stripFinalNewline: false,
    reject: false,
  });
  return { stdout, stderr, status: exitCode };
}

test.for([
  String.raw`awk -F: -f library.awk -fmain.awk one two`,
  String.raw`echo 'a b	c' | awk -F '\t' -v n=010 -vs='x\ty' -v q='"@{[ die ]}"' -- '{ print $1, n, n + 1, (n < 9), s, q }'`,
  String.raw`echo in | awk 'FNR == 2 { nextfile } { print FILENAME, NR, FNR, v, $1 } END { print v; exit 7 }' v=1 one FS=: v=x - '' two v=2.50`,
  String.raw`awk 'BEGIN { print ARGC, ARGV[1], ARGV[2]; ARGV[1] = "v=set"; delete ARGV[2]; ARGV[ARGC++] = "two" } { print v, $0 }' -x missing`,
  String.raw`awk -v v=$'\xff\xc3\xa9%41' $'BEGIN { print v, length(v), "\xfe", ARGV[1], ("PERL_HASH_SEED" in ENVIRON) }' $'\xfd'`,
  String.raw`yes | awk '{ print NR }' | head -2`,
])('as gawk: %s', async (line, context) => {
  needCommand(context, 'gawk', 'gawk');
  const { stdout, status } = await shell(line, 'gawk');
  expect(stdout).not.toBe('');
  expect(await shell(line)).toMatchObject({ stdout, status });
});

test.each([
  ['awk', 'no awk program was given'],
  ['awk -x 1', 'unknown option -x'],
  ['awk -v 1=2 1', '-v needs var=value, and was given 1=2'],
  ['awk -f absent.awk', 'cannot read the awk program absent.awk: no such file or directory'],
  ['awk 1 absent', 'awk: cannot open absent: No such file or directory'],
  ["awk -v a=1 'BEGIN { a[1] }'", 'awk: cannot assign to a, which is an array'],
  [
    "awk 'BEGIN { x = = 1 }'",
    "awk: syntax error at command line, line 1, column 13: expected an expression but found '='\n" +
      '  BEGIN { x = = 1 }\n              ^\n',
  ],
])('%s fails with its cause', async (line, message) => {
  expect(await shell(line)).toEqual({ stdout: '', stderr: expect.stringContaining(message), status: 2 });
});

test('a translation is kept by content, and made again if it is damaged', async () => {
  const cache = join(scratch.dir, 'own-cache');
  const directory = join(cache, 'v1/translations');
  const run = async (n: number) => (await shell(`awk -v n=${n} 'BEGIN { print n + 1 }'`, undefined, cache)).stdout;
  expect(await run(1)).toBe('2\n');
  const [path] = readdirSync(directory).map((name) => join(directory, name));
  const { ino } = statSync(path);
  expect(await run(5)).toBe('6\n');
  expect([readdirSync(directory).length, statSync(path).ino]).toEqual([1, ino]);

  writeFileSync(path, readFileSync(path).subarray(0, 50));
  expect(await run(8)).toBe('9\n');
});

test('a cache that cannot be made is no obstacle', async () => {
  writeFileSync(join(scratch.dir, `perl-faster-${process.geteuid!()}`), 'in the way of the fallback');
  const observed = await shell(`TMPDIR=$PWD awk 'BEGIN { print 1 }'`, undefined, join(scratch.dir, 'one/cache'));
  expect(observed).toEqual({ stdout: '1\n', stderr: '', status: 0 });
});

test('more files are written than can be open', async () => {
  const line = `ulimit -n 64; seq 600 | awk '{ print > "part" $1 % 200 }'; cat part7`;
  expect(await shell(line)).toEqual({ stdout: '7\n207\n407\n', stderr: '', status: 0 });
});

test('memory does not grow with the input', async () => {
  const program = `function peak(  line) {
      while ((getline line < "/proc/self/status") > 0) if (sub(/^VmHWM:/, "", line)) kb = line + 0
      close("/proc/self/status"); return kb }
    { n[$1] += $2; split($0, parts); $3 = toupper($3); sub(/b/, "c"); s = sprintf("%s", $0) }
    NR == 1000 { early = peak() } END { print NR, (early > 0), (peak() - early < 2000) }`;
  const observed = await shell(`yes 'a 1 bé ${'x'.repeat(90)}' | head -300000 | awk '${program}'`);
  expect(observed.stdout).toBe('300000 1 1\n');
});
