// What a program could notice of the store, and the things that servers do to their own processes.
import { chmodSync, chownSync, mkdirSync, readdirSync, readFileSync, readlinkSync, statSync } from 'node:fs';
import { copyFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { IS_ROOT, Site, until } from './site.js';

const NOBODY = 65534;

const OBSERVER = String.raw`
  use POSIX ();
  my $signals = '';
  $SIG{$_} = sub { $signals .= $_[0] } for qw(CHLD PIPE);
  sub descriptors { opendir my $dir, '/proc/self/fd'; join ',', sort readdir $dir }
  sub masks { open my $status, '<', '/proc/self/status'; join '', grep { /^(Sig[BIC]|Threads|Umask)/ } <$status> }
  my $before = descriptors() . masks();
  ($!, $?, $@, $_) = (33, 768, 'error', 'topic');
  my @states = (find(1), build(1, 'one'), find(1), build(2, '!invalid') =~ /^\w+/g);
  print join ' ', @states, $! + 0, $?, $@, $_;
  print $before eq descriptors() . masks() ? 'same' : 'changed';
  print waitpid(-1, POSIX::WNOHANG()), " [$signals]";`;
const UNDISTURBED = ['miss compiled one failed 33 768 error topic', 'same', '-1 []'];

test('a cold start leaves no child, signal, descriptor, thread or changed variable', async () => {
  expect(await new Site().lines(OBSERVER)).toEqual(UNDISTURBED);
});

test('nor does it in process 1 of a container', async (context) => {
  const site = new Site();
  const unshare = ['--pid', '--fork', '--kill-child', '--mount-proc', ...(IS_ROOT ? [] : ['--map-root-user'])];
  if ((await site.run('unshare', [...unshare, 'true'])).failed) context.skip('needs process namespaces');
  const { stdout } = await site.run('unshare', [...unshare, 'perl', ...site.program(`print $$; ${OBSERVER}`)]);
  expect(stdout.split('\n')).toEqual(['1', ...UNDISTURBED]);
});

test('a message to a closed standard error raises no SIGPIPE', async () => {
  const lines = await new Site({ FASTER_CC: 'absent' }).lines(`
    pipe my $reader, my $writer; open STDERR, '>&', $writer; close $reader;
    print build(1, 'one') =~ /^\\w+/g`);
  expect(lines).toEqual(['failed']);
});

test("the daemon keeps none of its starter's pipes, locks, directory, session or secrets", async () => {
  const site = new Site({ DATABASE_PASSWORD: 'hunter2' });
  // The program's output reaches its end, or this would not return.
  await site.lines('$^F = 100; open my $lock, ">", "lock"; flock $lock, 2; build(1, "one")');
  const proc = `/proc/${site.daemon}`;
  expect(await site.lines('open my $lock, ">", "lock"; print flock $lock, 6')).toEqual(['1']);
  expect([0, 1, 2].map((fd) => readlinkSync(`${proc}/fd/${fd}`))).toEqual(['/dev/null', site.home.log, site.home.log]);
  expect(readlinkSync(`${proc}/cwd`)).toBe('/');
  expect(readFileSync(`${proc}/stat`, 'latin1').split(') ')[1].split(' ')[3]).toBe(String(site.daemon));
  expect(readFileSync(`${proc}/environ`, 'latin1')).not.toContain('hunter2');
});

test('a unit that forked workers all wait for is compiled once', async () => {
  const site = new Site();
  const lines = await site.lines(`
    my $build = request(1, 'one');
    for (1 .. 4) { next if fork; print await($build) . find(1); exit }
    print await($build) . find(1);
    1 while wait > 0`);
  expect(lines.sort()).toEqual(['compiledone', ...Array(4).fill('sharedone')]);
});

test('threads build and find at the same time', async () => {
  const lines = await new Site().lines(`use threads;
    print $_->join for map { threads->create(sub { build($_[0], "unit $_[0]"); find($_[0]) }, $_) } 1 .. 3`);
  expect(lines).toEqual(['unit 1', 'unit 2', 'unit 3']);
});

test('a program that daemonises and closes every descriptor keeps working', async () => {
  const site = new Site({ FASTER_VERBOSE: '' });
  await site.lines(`use POSIX ();
    exit if fork; POSIX::setsid(); exit if fork;
    chdir '/'; POSIX::close($_) for 0 .. 1023;
    my $build = request(1, 'one');
    POSIX::close($_) for 0 .. 1023;
    open my $own, '>', '${site.path('draft')}';
    print {$own} join ' ', await($build), find(1), build(2, 'two'), find(2);
    close $own; rename '${site.path('draft')}', '${site.path('result')}'`);
  await until(() => site.read('result'));
  expect(site.read('result')).toBe('compiled one compiled two\n');
});

test('signals are not lost while a program waits for a build', async () => {
  const lines = await new Site().lines(`use Time::HiRes 'ualarm';
    my $ticks; $SIG{ALRM} = sub { $ticks++ }; ualarm 20_000, 20_000;
    my $state = build(1, 'one'); ualarm 0; print for $state, $ticks > 0`);
  expect(lines).toEqual(['compiled', '1']);
});

test("a worker that changes user gets that user's daemon and cache", async (context) => {
  if (!IS_ROOT) context.skip('needs root');
  const site = new Site();
  await site.install();
  site.env.FASTER_TEST_NODE = site.path('node');
  copyFileSync(process.execPath, site.path('node'));
  chmodSync(site.path('tmp'), 0o1777);
  const lines = await site.lines(`use POSIX ();
    print build(1, 'root'); find(1); my $loaded = Faster::Store::find(key(1));
    my $pending = request(2, 'inherited');
    POSIX::setgid(${NOBODY}); POSIX::setuid(${NOBODY});
    print for await($pending), find(2), unpack 'p', pack 'J', $loaded`);
  expect(lines).toEqual(['compiled', 'compiled', 'inherited', 'root']);
  const objects = site.path(`tmp/perl-faster-${NOBODY}/v1/objects`);
  expect(readdirSync(objects).map((name) => statSync(join(objects, name)).uid)).toEqual([NOBODY, NOBODY]);
  expect((await site.run('find', [site.layout.directory, '!', '-uid', '0'])).stdout).toBe('');
});

test('a cache that belongs to another user is refused', async (context) => {
  if (!IS_ROOT) context.skip('needs root');
  const site = new Site();
  mkdirSync(site.layout.directory, { mode: 0o700 });
  chownSync(site.layout.directory, NOBODY, NOBODY);
  expect((await site.perl('find(1)')).stderr).toContain('not a directory that only this user can write to');
  expect(readdirSync(site.layout.directory)).toEqual([]);
});

test('a socket on which another user listens is told nothing', async (context) => {
  if (!IS_ROOT) context.skip('needs root');
  const site = new Site({ FASTER_NODE: 'absent' });
  mkdirSync(site.home.queue, { recursive: true, mode: 0o700 });
  site.scratch.write(join('cache/v1/run', site.home.build, 'info'), `0 ${'0'.repeat(32)}\n`);
  const listener = site.perl(`use Socket;
    socket my $server, AF_UNIX, SOCK_STREAM, 0; bind $server, pack_sockaddr_un('${site.home.socket}') or die $!;
    open my $mark, '>', 'listening'; $> = ${NOBODY}; listen $server, 5; syswrite $mark, 1;
    accept my $client, $server; print 'heard ', sysread $client, my $bytes, 100`);
  await until(() => site.read('listening'));
  expect((await site.perl('build(1, "one")')).stderr).toContain('it runs as another user');
  expect((await listener).stdout).toBe('heard 0');
});
