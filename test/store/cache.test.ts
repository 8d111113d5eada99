import { existsSync, readdirSync, truncateSync, utimesSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import Database from 'better-sqlite3';
import { expect, test } from 'vitest';
import { Cache } from '../../cache/cache.js';
import { makePrivateDirectory } from '../../cache/layout.js';
import { digest, linkedObject, linkUnit } from '../../cache/objects.js';
import { parseSize } from '../../cache/size.js';
import { listUnits } from '../../cache/units.js';
import { keyOf, Site } from './site.js';

const SHELF = 'family/variant';

function openCache(site: Site, notices: string[] = []): Cache {
  makePrivateDirectory(site.layout.root);
  return new Cache(site.layout, (message) => notices.push(message));
}

/** Adds an object of 10,000 bytes that was last used `n` seconds into 1970. */
function add(cache: Cache, n: number): string {
  const unit = { key: keyOf(n), name: `main::s${n}`, payload: `payload ${n}`, native: true };
  const object = cache.add(Buffer.alloc(10_000, n), { shelf: SHELF, units: [unit] });
  linkUnit(cache.layout, SHELF, unit.key, object);
  utimesSync(join(cache.layout.objects, object), n, n);
  return object;
}

test('sizes are read with units, and the default is 1 GiB', () => {
  expect([undefined, '0', '512', '2k', '1.5 MiB', '3GB'].map(parseSize)).toEqual([
    2 ** 30,
    0,
    512,
    2048,
    1.5 * 2 ** 20,
    3 * 2 ** 30,
  ]);
  for (const text of ['big', '-1', '1X']) expect(() => parseSize(text)).toThrow('is not a cache size');
});

test('eviction takes the least recently used objects, with their links and manifests', () => {
  const site = new Site();
  const cache = openCache(site);
  [3, 1, 5, 2, 4].forEach((n) => add(cache, n));
  expect(cache.evict(60_000).objects).toBe(0);
  expect(cache.evict(35_000).objects).toBe(2);
  expect([1, 2, 3, 4, 5].filter((n) => linkedObject(site.layout, SHELF, keyOf(n)))).toEqual([3, 4, 5]);
  expect(readdirSync(site.layout.objects)).toHaveLength(6);
  cache.close();
});

test('the daemon keeps the cap, spares what programs use, and does not disturb what they loaded', async () => {
  const site = new Site();
  await site.lines('build($_, "unit $_") for 1 .. 3');
  const { bytes } = await site.json('cache', 'stats');
  for (const object of site.objects) utimesSync(object, 1, 1);
  const limit = Math.round(bytes * 0.85);
  const lines = await site.lines('find(1); build(4, "unit 4"); print find($_) for 1 .. 4', {
    FASTER_CACHE_SIZE: String(limit),
  });
  expect(lines).toEqual(['unit 1', 'miss', 'miss', 'unit 4']);
  expect((await site.json('cache', 'stats')).bytes).toBeLessThanOrEqual(limit);

  const evicted = `my $loaded = Faster::Store::find(key(1)); build(5, "unit 5");
    print for find(1), find(5), unpack 'p', pack 'J', $loaded`;
  expect(await site.lines(evicted, { FASTER_CACHE_SIZE: '1' })).toEqual(['miss', 'unit 5', 'unit 1']);
});

test('faster cache prune removes damage, leftovers and the excess, and clear removes all', async () => {
  const site = new Site();
  const cache = openCache(site);
  const objects = [1, 2, 3, 4].map((n) => join(site.layout.objects, add(cache, n)));
  cache.close();
  truncateSync(objects[3], 10);
  const [stale, fresh] = ['stale.draft', 'fresh.draft'].map((name) => join(site.layout.objects, name));
  for (const path of [stale, fresh]) writeFileSync(path, '');
  utimesSync(stale, 1, 1);

  expect((await site.faster(['cache', 'prune', '--size', '25k'])).stdout).toMatch(/^Removed 2 objects/);
  expect([...objects, stale, fresh].map(existsSync)).toEqual([false, true, true, false, false, true]);
  expect((await site.faster(['cache', 'stats'])).stdout).toMatch(/Size: +19\.\d KiB of 1\.0 GiB: 2 units in 2 objects/);
  expect(await site.faster(['cache', 'prune', '--size', 'lots'])).toMatchObject({
    exitCode: 1,
    stderr: "faster: 'lots' is not a cache size, such as 500M or 2G",
  });
  expect((await site.faster(['cache', 'clear'])).stdout).toMatch(/^Removed 2 objects/);
  expect(await site.json('cache', 'stats')).toMatchObject({ objects: 0, units: 0, bytes: 0 });
});

test('a running daemon builds again what faster cache clear removed', async () => {
  const site = new Site();
  await site.lines('build(1, "one")');
  await site.faster(['cache', 'clear']);
  expect(await site.lines('print for find(1), build(1, "one"), find(1)')).toEqual(['miss', 'compiled', 'one']);
});

test('files of format version 1 stay readable, under an index of any schema', () => {
  const site = new Site();
  const object = '2958d416d08aa5a472d7b509036cb7ea-a8adabec.so';
  const notices: string[] = [];
  site.scratch.write(`cache/v1/objects/${object}`, 'object');
  site.scratch.write(
    `cache/v1/objects/${object.replace('.so', '.json')}`,
    `{"version":1,"shelf":"family/variant","units":[{"key":"${keyOf(1)}","name":"main::f","payload":"p","native":true}]}`,
  );
  site.scratch.write(`cache/v1/objects/${'0'.repeat(32)}-00000000.json`, '{"version":2}');
  const later = site.scratch.write('cache/v2/objects/file', 'of a later version');
  const index = new Database(site.layout.index);
  index.pragma('user_version = 99');
  index.close();

  const cache = openCache(site, notices);
  expect(cache.find(SHELF, keyOf(1), digest('p'))).toMatchObject({ object, native: true });
  expect(notices[0]).toContain('schema version 99');
  linkUnit(site.layout, SHELF, keyOf(1), object);
  expect(listUnits(site.layout, 'family')).toMatchObject([{ name: 'main::f', object }]);
  cache.clear();
  cache.close();
  expect(existsSync(later)).toBe(true);
});
