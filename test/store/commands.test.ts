import { existsSync, mkdirSync, symlinkSync } from 'node:fs';
import { expect, test } from 'vitest';
import { isAlive } from '../../daemon/home.js';
import { CLI } from '../support/index.js';
import { Site, until } from './site.js';

test('faster status shows the clients, the queue, the hit rate and the last failure', async () => {
  const site = new Site();
  site.env.FASTER_CC = site.heldCompiler();
  expect(await site.json('status')).toMatchObject({ running: false, clients: [], lastFailure: null });
  const program = site.perl('find(1); build(2, "!invalid"); build(1, "one")');
  await until(() => site.read('held'));
  expect(await site.json('status')).toMatchObject({
    running: true,
    pid: site.daemon,
    clients: [{ pid: program.pid, requests: 2 }],
    queue: { waiting: 0, compiling: 1 },
  });
  site.touch('go');
  await program;
  await site.lines('find(1) for 1 .. 3');
  const { stdout } = await site.faster(['status']);
  expect(stdout).toMatch(/Clients: +0\nQueue: +0 waiting, 0 compiling\nBuilds: +1 compiled, 0 shared, 1 failed/);
  expect(stdout).toMatch(/Hit rate: +75\.0% of 4 lookups\nLast failure: .* main::unit2: the compiler refused it/);
});

test('faster stop ends the daemon and its compilers, and a hung daemon too', async () => {
  const site = new Site({ FASTER_MODE: 'auto' });
  site.env.FASTER_CC = site.heldCompiler();
  expect((await site.faster(['stop'])).stdout).toBe('The daemon is not running.');
  await site.lines('request(1, "one")');
  await until(() => site.read('held'));
  const first = site.daemon;
  expect((await site.faster(['stop'])).stdout).toBe('Stopped the daemon.');
  expect(isAlive(first)).toBe(false);
  await until(() => !isAlive(Number(site.read('held'))));

  await site.lines('build(2, "!invalid")');
  const hung = site.daemon;
  process.kill(hung, 'SIGSTOP');
  expect((await site.faster(['stop'])).stdout).toBe('Stopped the daemon.');
  expect(isAlive(hung)).toBe(false);
});

test('faster daemon runs in the foreground, alone, until it is signalled', async () => {
  const site = new Site();
  const daemon = site.faster(['daemon']);
  await until(() => existsSync(site.home.socket));
  expect(site.daemon).toBe(daemon.pid);
  expect(await site.faster(['daemon'])).toMatchObject({
    exitCode: 1,
    stderr: expect.stringMatching(/running .* already/),
  });
  daemon.kill('SIGTERM');
  expect(await daemon).toMatchObject({ exitCode: 0, stderr: expect.stringMatching(/started as.*stopping: SIGTERM/s) });
  expect(existsSync(site.home.socket)).toBe(false);
});

test('faster run leaves arguments, streams, status and signals to the program', async () => {
  const site = new Site({ FASTER_VERBOSE: '' });
  const program = site.scratch.write('echo.pl', 'print "@ARGV $Faster::VERSION ", <STDIN>; warn "err\\n"; exit 7');
  const result = await site.run(process.execPath, [CLI, 'run', program, '--help', 'a b'], {}, { input: 'in' });
  expect(result).toMatchObject({ stdout: expect.stringMatching(/^--help a b [\d.]+ in$/), stderr: 'err', exitCode: 7 });
  expect((await site.faster(['run', '-e', 'kill TERM => $$; sleep 60'])).signal).toBe('SIGTERM');
  const waiting = site.faster(['run', '-e', '$SIG{USR2} = sub { exit 3 }; mkdir "ready"; sleep 1 for 1 .. 60']);
  await until(() => existsSync(site.path('ready')));
  waiting.kill('SIGUSR2');
  expect((await waiting).exitCode).toBe(3);
});

test('faster env lets perl find the module, and keeps PERL5LIB', async () => {
  const site = new Site({ PERL5LIB: "/it's here" });
  const script = `eval "$("$0" "$1" env)"; eval "$("$0" "$1" env)"; perl -MFaster -e 'print $INC[1]'`;
  expect((await site.run('sh', ['-c', script, process.execPath, CLI])).stdout).toBe("/it's here");
});

test('a missing perl, compiler or header gives one line that says what to install', async () => {
  const site = new Site({ FASTER_VERBOSE: '' });
  const run = ['run', '-e', 'print 42'];
  expect(await site.faster(run, { PATH: site.path('tmp') })).toMatchObject({
    exitCode: 127,
    stderr: 'faster: perl was not found on PATH: install it (Debian: perl)',
  });
  expect(await site.faster(run, { FASTER_CC: 'absent' })).toMatchObject({
    stdout: '42',
    stderr: expect.stringMatching(/^faster: the C compiler 'absent' was not found: install it .*$/),
  });

  // A Config whose library directory has no CORE.
  mkdirSync(site.path('lib'));
  const real = (await site.run('perl', ['-MConfig', '-e', 'print $INC{"Config.pm"}'])).stdout;
  symlinkSync(real, site.path('lib/RealConfig.pm'));
  site.scratch.write('lib/Config.pm', 'require RealConfig; (tied %Config::Config)->{archlibexp} = "/headless"; 1');
  expect(await site.faster(run, { PERL5LIB: site.path('lib') })).toMatchObject({
    stdout: '42',
    stderr: expect.stringMatching(/^faster: perl's C headers are not in \/headless\/CORE: .*libperl-dev.*$/),
  });
});
