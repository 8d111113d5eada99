// `faster watch` as a command, and watch mode without it.
import { existsSync, statSync } from 'node:fs';
import { dirname } from 'node:path';
import { describe, expect, test, vi } from 'vitest';
import { isAlive } from '../../daemon/home.js';
import { needCommand } from '../support/packages.js';
import { CLI, RUNTIME_LIB } from '../support/paths.js';
import { useScratch } from '../support/scratch.js';
import { ANSWER_LOOP, M, moduleM, PATIENCE, Session, startAnswering } from './session.js';

const scratch = useScratch();
const FILES = moduleM('$M::size = 1;\nsub f { 10 }');
const DROP_IN = ['perl', `-I${RUNTIME_LIB}`, '-MFaster', '-Ilib', 'main.pl'];

describe('faster watch', () => {
  test('arguments, streams and status are those of the program', async () => {
    const files = { 'main.pl': 'print "@ARGV\\n"; warn "note\\n"; exit 3' };
    const program = new Session(scratch, files, { args: ['main.pl', '--restart', '--help', '--', 'a b'] });
    expect(await program.ended).toBe(3);
    expect([program.stdout.all, program.stderr.all]).toEqual([['--restart --help -- a b'], ['note']]);
  });

  test('a command that does not exist', async () => {
    const program = new Session(scratch, FILES, { args: ['--', 'no-such-command'] });
    expect(await program.ended).toBe(127);
    expect(program.stderr.all).toEqual([expect.stringMatching(/^faster: cannot run no-such-command/)]);
  });

  test('its socket is private, and goes with it', async () => {
    const program = await startAnswering(scratch, FILES, { args: ['--', 'sh', '-c', 'perl -Ilib main.pl; exit 4'] });
    const directory = dirname(await program.ask('$ENV{FASTER_WATCH_SOCKET}'));
    expect(statSync(directory).mode & 0o777).toBe(0o700);
    expect(await program.edit(M, '10', '20')).toBe('lib/M.pm: swapped M::f');
    expect(await program.finish()).toBe(4);
    expect(existsSync(directory)).toBe(false);
  });

  test.for([
    [{}, true],
    [{ NO_COLOR: '1' }, false],
  ] as const)('on a terminal with %o, colour is %s', async ([env, coloured], context) => {
    needCommand(context, 'script', 'bsdutils');
    const files = { ...FILES, 'main.pl': 'use M; print "ready\\n"; <STDIN>' };
    const program = new Session(scratch, files, {
      argv: ['script', '-qec', 'exec "$NODE" "$CLI" watch -Ilib main.pl', '/dev/null'],
      env: { NODE: process.execPath, CLI, TERM: 'xterm', SHELL: '/bin/sh', NO_COLOR: undefined, ...env },
    });
    await program.output(/ready/);
    program.write(M, program.edited(M, '10', '20'));
    expect((await program.output(/swapped M::f/)).includes('\x1b[32m')).toBe(coloured);
    program.child.stdin.write('\n');
    expect(await program.ended).toBe(0);
  });
});

describe('--restart', () => {
  test('swaps what it can, and restarts for the rest', async () => {
    const args = ['--restart', '--', 'sh', '-c', 'perl -Ilib main.pl; exit'];
    const program = await startAnswering(scratch, FILES, { args });
    const pid = await program.ask('$$');
    await program.edit(M, '10', '20');
    expect(await program.ask('$$, M::f()')).toBe(`${pid},20`);
    expect(await program.edit(M, '= 1', '= 2')).toMatch(/restart needed: .* at lib\/M.pm line 2$/);
    expect(await program.report()).toBe('restarting');
    expect(isAlive(Number(pid))).toBe(false);
    expect(await program.ask('$M::size, M::f()')).toBe('2,20');
    expect(await program.edit(M, '20', '30')).toBe('lib/M.pm: swapped M::f');
    expect(await program.finish()).toBe(0);
  });

  test('a command that fails waits for the next save, or for a signal', async () => {
    const files = { ...moduleM('sub f { $oops }'), 'main.pl': `use M;${ANSWER_LOOP}` };
    const program = new Session(scratch, files, { args: ['--restart', '-Ilib', 'main.pl'] });
    expect(await program.report()).toBe('the command ended with status 255; it starts again at the next save');
    expect(await program.edit(M, '$oops', '"fine"')).toBe('restarting');
    expect(await program.ask('M::f()')).toBe('fine');
    program.child.stdin.write('exit 9\n');
    expect(await program.report()).toMatch(/status 9/);
    program.child.kill('SIGTERM');
    expect(await program.ended).toBe('SIGTERM');
  });
});

describe('without the command', () => {
  test('a program takes no edit unless FASTER_WATCH is set', async () => {
    const [plain, watching] = await Promise.all(
      [{}, { FASTER_WATCH: '1' }].map((env) => startAnswering(scratch, FILES, { argv: DROP_IN, env })),
    );
    for (const program of [plain, watching]) program.write(M, program.edited(M, '10', '20'));
    await vi.waitFor(async () => expect(await watching.ask('M::f()')).toBe('20'), PATIENCE);
    expect(await plain.ask('M::f()')).toBe('10');
    expect(await watching.edit(M, '20', '20 20')).toMatch(/^lib\/M.pm: the old code keeps running: syntax error/);
  });

  test('edits go on after the daemon has been stopped', async () => {
    const env = { FASTER_WATCH: '1', FASTER_VERBOSE: '1' };
    const program = await startAnswering(scratch, FILES, { argv: DROP_IN, env });
    program.write(M, program.edited(M, 'sub f { 10 }', 'sub added { 1 }\nsub f { 20 }'));
    await program.message(/swapped M::f; added M::added/);
    await scratch.stopDaemon();
    program.write(M, program.edited(M, '{ 1 }', '{ 2 }'));
    await program.message(/: swapped M::added \(/);
    expect(await program.ask('M::f(), M::added()')).toBe('20,2');
  });

  test('$Faster::Watch::on_edit hears of each save, in place of standard error', async () => {
    const main = `BEGIN { Faster::Watch::enable(); $Faster::Watch::on_edit = sub { print "$_[0]\\n" } } use M;${ANSWER_LOOP}`;
    const program = await startAnswering(scratch, { ...FILES, 'main.pl': main }, { argv: DROP_IN });
    program.write(M, moduleM('$M::size = 2;\nsub g { 1 }')[M]);
    expect(JSON.parse(await program.output())).toEqual({
      file: program.path(M),
      subs: ['M::g'],
      added: ['M::g'],
      removed: ['M::f'],
      restart: [{ line: 2, reason: 'a top-level statement changed' }],
      error: null,
    });
    await program.finish();
    expect(program.stderr.all).toEqual([]);
  });

  test('subs that were compiled before `use Faster`', async () => {
    const program = await startAnswering(
      scratch,
      { ...moduleM('my $n = 5;\nsub f { $n++ }'), 'main.pl': `use M; use Faster;${ANSWER_LOOP}` },
      { argv: ['perl', `-I${RUNTIME_LIB}`, '-Ilib', 'main.pl'], env: { FASTER_WATCH: '1', FASTER_VERBOSE: '1' } },
    );
    await program.ask('M::f()');
    program.write(M, program.edited(M, '$n++', '$n * 100'));
    await program.message(/swapped M::f/);
    expect(await program.ask('M::f()')).toBe('600');
  });
});
