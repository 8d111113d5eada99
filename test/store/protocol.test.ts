import { renameSync, statSync, writeFileSync } from 'node:fs';
import { readdirSync, readFileSync, truncateSync } from 'node:fs';
import { createConnection } from 'node:net';
import { join } from 'node:path';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { connect } from '../../daemon/client.js';
import { readInfo } from '../../daemon/home.js';
import { appendToLog } from '../../daemon/log.js';
import { decodeHello, decodeRequest, LIMITS, ProtocolError, shelfOf } from '../../daemon/protocol.js';
import { keyOf, Site, until } from './site.js';

const SEED = 20_240_229;
const BUILD = 'b'.repeat(16);
const TOKEN = 'c'.repeat(32);
const PAYLOAD = 'payload\n\xff';

const HELLO = { protocol: 1, build: BUILD, token: TOKEN, pid: 7, service: 'build', id: `7-${'0'.repeat(16)}` };
const TOOLCHAIN = {
  family: `${BUILD}-5.36.0-0-d0`,
  variant: `x86-64.${'0'.repeat(16)}`,
  debug: 0,
  cc: ['cc'],
  flags: [],
  core: '/core',
  env: ['A=b'],
};
const HEADER = { protocol: 1, key: keyOf(1), name: 'main::f', urgent: true, length: PAYLOAD.length };

const line = (value: unknown): Buffer => Buffer.from(JSON.stringify(value));
const request = (header: object = {}, toolchain: object = {}): Buffer =>
  Buffer.concat([
    line({ ...HEADER, toolchain: { ...TOOLCHAIN, ...toolchain }, ...header }),
    Buffer.from(`\n${PAYLOAD}`, 'latin1'),
  ]);

const awkward = fc.constantFrom(
  '',
  '../..',
  `${BUILD}-../../x`,
  `${keyOf(1)}\n`,
  'a\0b',
  -1,
  2 ** 53,
  ['\0'],
  undefined,
);
const oneFieldOf = (valid: object): fc.Arbitrary<object> =>
  fc
    .tuple(fc.constantFrom(...Object.keys(valid)), fc.oneof(fc.jsonValue(), awkward))
    .map(([name, value]) => ({ [name]: value }));

const damaged = (valid: Buffer): fc.Arbitrary<Buffer> =>
  fc.oneof(
    fc.uint8Array().map((bytes) => Buffer.from(bytes)),
    fc
      .tuple(fc.nat(valid.length), fc.nat(8), fc.uint8Array({ maxLength: 4 }))
      .map(([at, cut, added]) => Buffer.concat([valid.subarray(0, at), added, valid.subarray(at + cut)])),
  );

const requests = fc.oneof(
  damaged(request()),
  oneFieldOf({ ...HEADER, toolchain: 0 }).map((header) => request(header)),
  oneFieldOf(TOOLCHAIN).map((toolchain) => request({}, toolchain)),
);
const hellos = fc.oneof(
  damaged(line(HELLO)),
  oneFieldOf(HELLO).map((field) => line({ ...HELLO, ...field })),
);

function decoded<T>(decode: () => T): T | undefined {
  try {
    return decode();
  } catch (error) {
    if (error instanceof ProtocolError) return undefined;
    throw error;
  }
}

test('a request is refused, or holds only what is safe in a path and a command', () => {
  expect(decodeRequest(request(), BUILD)).toMatchObject({ payload: PAYLOAD, toolchain: TOOLCHAIN });
  const outcomes = new Set<boolean>();
  const property = fc.property(requests, (bytes) => {
    const found = decoded(() => decodeRequest(bytes, BUILD));
    outcomes.add(found !== undefined);
    if (!found) return;
    const { cc, flags, env, core } = found.toolchain;
    expect(`${shelfOf(found.toolchain)}/${found.key}`).toMatch(/^\w[\w.-]+\/\w[\w.-]+\/[0-9a-f]{32}$/);
    expect([...cc, ...flags, ...env, core].every((word) => !word.includes('\0'))).toBe(true);
  });
  fc.assert(property, { seed: SEED, numRuns: 5000 });
  expect(outcomes.size).toBe(2);
});

test('a handshake is refused unless it has the secret and the version', () => {
  expect(decodeHello(line(HELLO), BUILD, TOKEN)).toEqual({ pid: 7, service: 'build', id: HELLO.id });
  const property = fc.property(hellos, (bytes) => {
    const hello = decoded(() => decodeHello(bytes, BUILD, TOKEN));
    if (!hello) return;
    expect(JSON.parse(bytes.toString())).toMatchObject({ protocol: 1, token: TOKEN, build: BUILD });
    expect(hello.id).toMatch(/^[0-9a-f-]*$/);
  });
  fc.assert(property, { seed: SEED, numRuns: 5000 });
});

test('the limits are enforced', () => {
  const refused = (bytes: Buffer) => expect(() => decodeRequest(bytes, BUILD));
  refused(request({ length: LIMITS.payloadBytes + 1 })).toThrow("'length'");
  refused(request({ name: 'n'.repeat(LIMITS.nameLength + 1) })).toThrow("'name'");
  refused(request({ name: 'n'.repeat(LIMITS.headerBytes) })).toThrow('no header');
  refused(request({}, { cc: Array(LIMITS.listLength + 1).fill('cc') })).toThrow("'cc'");
  refused(Buffer.from(`${'['.repeat(100_000)}${']'.repeat(100_000)}\n`)).toThrow(ProtocolError);
});

function exchange(site: Site, bytes: Buffer): Promise<string> {
  return new Promise((resolve) => {
    let answer = '';
    const socket = createConnection(site.home.socket).end(bytes);
    socket.on('data', (chunk) => (answer += chunk)).on('error', () => {});
    socket.on('close', () => resolve(answer));
  });
}

test('a running daemon refuses bad connections and requests, and lives', async () => {
  const site = new Site();
  await site.lines('build(1, "one")');
  const pid = site.daemon;
  const valid = { ...HELLO, build: site.home.build, token: readInfo(site.home)?.token };
  const say = (fields: object) => exchange(site, Buffer.from(`${JSON.stringify({ ...valid, ...fields })}\n`));
  expect(await say({ service: 'stop', token: TOKEN })).toContain('does not know the secret');
  expect(await say({ service: 'stop', build: BUILD })).toContain('another version of Faster');
  expect(await say({ service: 'stop', protocol: 2 })).toContain('another version of the protocol');
  expect(await say({ service: 'constructor' })).toContain('no service');
  expect(await say({ id: '../info' })).toContain("'id'");
  expect(await exchange(site, Buffer.alloc(LIMITS.helloBytes, 'x'))).toContain('is over');
  for (const bytes of fc.sample(hellos, { seed: SEED, numRuns: 100 })) {
    expect(await exchange(site, Buffer.concat([bytes, Buffer.from('\n')]))).toContain('"error"');
  }

  // Their build is not this daemon's, so none of them is valid.
  const samples = fc.sample(requests, { seed: SEED, numRuns: 100 });
  for (const [index, bytes] of samples.entries()) {
    writeFileSync(site.path('draft'), bytes);
    if (index === 0) truncateSync(site.path('draft'), 2 * LIMITS.payloadBytes);
    renameSync(site.path('draft'), join(site.home.queue, `${process.pid}-${keyOf(index).slice(16)}.request`));
  }
  const results = (): string[] => readdirSync(site.home.queue).filter((name) => name.endsWith('.result'));
  await until(() => results().length === samples.length);
  for (const name of results()) {
    expect(readFileSync(join(site.home.queue, name), 'utf8')).toMatch(/^failed the daemon refused the request: .*\n$/);
  }
  expect(await site.lines('print build(2, "two")')).toEqual(['compiled']);
  expect(site.daemon).toBe(pid);
  expect(site.log).not.toContain('internal error');
});

test('a service gets every byte that follows the handshake', async () => {
  const site = new Site();
  await site.lines('build(1, "one")');
  const socket = await connect(site.home, 'echo');
  let echoed = '';
  socket?.on('data', (chunk) => (echoed += chunk)).write('first\nsecond');
  await until(() => echoed === 'first\nsecond');
  expect((await site.json('status')).services).toEqual({ echo: {} });
  socket?.destroy();
});

test('the log is capped and keeps its newest lines', () => {
  const path = new Site().path('log');
  for (let entry = 1; entry <= 1000; entry++) appendToLog(path, `${'x'.repeat(1000)} ${entry}`);
  expect(statSync(path).size).toBeLessThanOrEqual(256 * 1024);
  expect(readFileSync(path, 'utf8')).toMatch(/ 1000\n$/);
});
