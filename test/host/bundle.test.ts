// The bundle as a stored format. jit.test.ts runs real code from one.
import { createHash } from 'node:crypto';
import { existsSync, readFileSync, readlinkSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { gunzipSync, gzipSync } from 'node:zlib';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { decodeBundle, encodeBundle, type Bundle } from '../../cache/bundle/format.js';
import { CacheError } from '../../cache/layout.js';
import { useScratch } from '../support/index.js';
import { faster, run } from './support.js';

const scratch = useScratch();
const BUILD = '0123456789abcdef';
const UNIT = `v1/units/${BUILD}-5.36.0-00000000-d0/x86-64-v2.${BUILD}/${'7'.repeat(32)}`;
const OBJECT = `objects/${'a'.repeat(32)}-${'b'.repeat(8)}.so`;
const LIB = `v1/packages/${BUILD}/runtime/lib`;

function sample(files: [string, string][] = [], links: [string, string][] = []): Bundle {
  const all = [[`v1/${OBJECT}`, 'machine code'], [`${LIB}/Faster.pm`, '1;'], [`${LIB}/Empty.pm`, ''], ...files];
  return {
    build: BUILD,
    perl: '5.36.0-00000000',
    cpu: 'x86-64-v2',
    files: new Map(all.map(([path, text]) => [path, Buffer.from(text)])),
    links: new Map([[UNIT, `../../../${OBJECT}`], ['lib', LIB], ...links]),
  };
}

const good = encodeBundle(sample());

/** A well-formed archive in which some text has changed. */
const edited = (from: string, to: string): Buffer =>
  gzipSync(Buffer.from(gunzipSync(good).toString('latin1').replace(from, to), 'latin1'));

test('comes back as it went', async () => {
  expect(await decodeBundle(good)).toEqual(sample());
});

test('version 1 keeps its bytes', () => {
  expect(createHash('sha256').update(gunzipSync(good)).digest('hex')).toMatchInlineSnapshot(
    `"cbd307c7b9e69f1d11da65ddc3ea536d25f29feb59d5e804e2647a55026bd4f7"`,
  );
});

test('tar and sha256sum can unpack and check it', async () => {
  const recipe = 'mkdir by-tar && tar -xzf "$1" -C by-tar && cd by-tar && sha256sum --quiet -c SHA256SUMS';
  expect(await run(scratch, ['sh', '-c', recipe, 'sh', scratch.write('good.tgz', good)])).toMatchObject({
    stderr: '',
    exitCode: 0,
  });
  expect(readFileSync(join(scratch.dir, 'by-tar', UNIT), 'utf8')).toBe('machine code');
});

test('no flipped bit changes what is imported, and no cut or extended file passes', async () => {
  const position = fc.nat(good.length - 1);
  await fc.assert(
    fc.asyncProperty(position, fc.nat(7), async (at, bit) => {
      const flipped = Buffer.from(good);
      flipped[at] ^= 1 << bit;
      // Deflate has a few bits that mean nothing.
      const outcome = await decodeBundle(flipped).catch((error) => error);
      if (!(outcome instanceof CacheError)) expect(outcome).toEqual(sample());
      await expect(decodeBundle(good.subarray(0, at))).rejects.toThrow(CacheError);
      await expect(decodeBundle(Buffer.concat([good, Buffer.alloc(1 + bit)]))).rejects.toThrow(CacheError);
    }),
    { seed: 6, numRuns: 300 },
  );
});

test.each([
  ['altered code', edited('machine code', 'machine mode'), /do not match their checksums/],
  ['a later version', edited('"version": 1', '"version": 2'), /version 2, and this Faster reads version 1/],
  ['another archive', edited('perl-faster-bundle', 'some-other-archive'), /not a bundle/],
  ['a text file', Buffer.from('hello\n'), /not a bundle/],
  ['a path out of the cache', encodeBundle(sample([['v1/objects/../../../stray', '']])), /damaged/],
  ['a link out of the cache', encodeBundle(sample([], [[UNIT, '../../../../../stray']])), /no place in a cache/],
])('import refuses %s, and writes nothing', async (_, bytes, message) => {
  const result = await faster(scratch, ['cache', 'import', scratch.write('bad.tgz', bytes)]);
  expect(result).toMatchObject({ exitCode: 1, stdout: '', stderr: expect.stringMatching(message) });
  expect(result.stderr).toMatch(/^faster: nothing was imported from .*$/);
  expect(existsSync(scratch.cache)).toBe(false);
});

test('import can be repeated, is readable by all, and says when the bundle is for something else', async () => {
  const file = scratch.write('good.tgz', good);
  await faster(scratch, ['cache', 'import', file, 'target']);
  const { stdout, stderr, exitCode } = await faster(scratch, ['cache', 'import', file, 'target']);
  expect([exitCode, stdout]).toEqual([0, expect.stringMatching(/^Imported 1 unit .* on x86-64-v2, into .*target\.$/)]);
  expect(stderr).toMatch(/will not use this code\n.*another version of Faster/);
  expect(readlinkSync(join(scratch.dir, 'target/lib'))).toBe(LIB);
  expect(statSync(join(scratch.dir, 'target', UNIT)).mode & 0o777).toBe(0o644 & ~process.umask());
});

test("import leaves the user's own lib alone", async () => {
  const own = scratch.write('app/lib/App.pm', '1;');
  const result = await faster(scratch, ['cache', 'import', scratch.write('good.tgz', good), 'app']);
  expect(result).toMatchObject({ exitCode: 1, stderr: expect.stringMatching(/lib is in the way/) });
  expect([existsSync(own), existsSync(join(scratch.dir, 'app/v1'))]).toEqual([true, false]);
});

test('export refuses an empty cache and an unknown CPU', async () => {
  const env = { FASTER_CACHE: join(scratch.dir, 'empty') };
  expect((await faster(scratch, ['cache', 'export', 'out.tgz'], env)).stderr).toMatch(/holds no code for this perl/);
  expect((await faster(scratch, ['cache', 'export', '--cpu', 'z80', 'out.tgz'], env)).stderr).toMatch(/x86-64-v3/);
  expect(existsSync(join(scratch.dir, 'out.tgz'))).toBe(false);
});
