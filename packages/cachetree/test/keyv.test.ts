import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { parseConfig, startTree } from '@cachetree/core';
import { memory, virtualClock } from '@cachetree/transport-memory';
import { createCache as createManager } from 'cache-manager';
import { Keyv } from 'keyv';
import { afterEach, describe, expect, onTestFinished, test, vi } from 'vitest';
import { createCache } from '../src/index.ts';
import { createKeyv, KeyvCachetree } from '../src/keyv.ts';

const HOUR = 3_600_000;
const CRITICAL = { critical: true };

afterEach(() => void vi.restoreAllMocks());

async function open(options?) {
  const cache = await createCache({ lease: '40s', ...options });
  onTestFinished(() => cache.close());
  return cache;
}

async function twoOnOneStore() {
  const folder = mkdtempSync(join(tmpdir(), 'cachetree-keyv-'));
  onTestFinished(() => rmSync(folder, { recursive: true, force: true }));
  const store = `sqlite:${join(folder, 'cache.db')}`;
  return [await open({ store }), await open({ store, lead: false })];
}

/** Two embedded clients in virtual time. After `holdBack()`, no news reaches `reader`. */
function inTree(script, options?) {
  const clock = virtualClock();
  return clock.run(async () => {
    const plugins = [memory({ seed: 1, clock })];
    const tree = await startTree(parseConfig({ lease: '10s' }), { plugins });
    const writer = await tree.connect({ via: 'l1-1', embed: true, ...options });
    const reader = await tree.connect({ via: 'l1-2', embed: true, name: 'reader' });
    const holdBack = () => tree.faults.stall('l1-2', 'reader.l2', { oneWay: true, duration: '1s' });
    await script({ tree, clock, writer, reader, holdBack }).finally(() => tree.close());
  });
}

async function all(iterable) {
  const items = [];
  for await (const item of iterable) items.push(item);
  return items;
}

function moveClock(byMs) {
  const now = Date.now();
  vi.spyOn(Date, 'now').mockReturnValue(now + byMs);
}

describe('two caches on one store', () => {
  test('share values, deletions, keys and clear', async () => {
    const [a, b] = (await twoOnOneStore()).map((cache) => createKeyv(cache, CRITICAL));
    expect(await b.get('k')).toBeUndefined();
    await a.set('k', { n: 1 });
    expect(await b.get('k')).toEqual({ n: 1 });
    expect([await b.delete('k'), await a.delete('k')]).toEqual([true, false]);
    expect(await a.has('k')).toBe(false);

    const entries = ['x', 'y'].map((key) => ({ key, value: key }));
    expect(await a.setMany(entries)).toEqual([true, true]);
    expect(await b.hasMany(['x', 'z'])).toEqual([true, false]);
    expect(Object.fromEntries(await all(b.iterator()))).toEqual({ x: 'x', y: 'y' });
    await a.clear();
    expect(await b.get(['x', 'y'])).toEqual([undefined, undefined]);
  });

  test('of several deletions at once, one finds the key', async () => {
    const [a, b] = (await twoOnOneStore()).map((cache) => createKeyv(cache));
    await a.set('k', 1);
    const found = await Promise.all([b.delete('k'), b.delete('k'), b.delete('k')]);
    expect(found).toEqual([true, false, false]);
  });
});

describe('while news of a write is late', () => {
  const WRITES = {
    set: (keyv) => keyv.set('k', 'new'),
    delete: (keyv) => keyv.delete('k'),
    clear: (keyv) => keyv.clear(),
  };

  describe.each(Object.entries(WRITES))('%s', (_, write) => {
    test.each([
      ['can be missed', {}, {}, true],
      ['is seen with critical', CRITICAL, {}, false],
      ["is seen with critical in the cache's defaults", {}, { defaults: CRITICAL }, false],
    ])('%s', (_, options, cacheOptions, isMissed) =>
      inTree(async ({ writer, reader, holdBack }) => {
        const [a, b] = [createKeyv(writer, options), createKeyv(reader)];
        await a.set('k', 'old');
        expect(await b.get('k')).toBe('old');
        holdBack();
        await write(a);
        expect((await b.get('k')) === 'old').toBe(isMissed);
      }, cacheOptions),
    );
  });

  test('delete finds a key that its own cache holds to be absent', () =>
    inTree(async ({ writer, reader, holdBack }) => {
      const [a, b] = [createKeyv(writer), createKeyv(reader)];
      await b.get('k');
      holdBack();
      await a.set('k', 1);
      expect(await b.get('k')).toBeUndefined();
      expect(await b.delete('k')).toBe(true);
    }));

  test.each([
    ['createKeyv', (cache) => createKeyv(cache)],
    ['new Keyv', (cache) => new Keyv({ store: new KeyvCachetree(cache) })],
  ])('%s: a reader of an expired copy does not erase the newer value', (_, make) =>
    inTree(async ({ writer, reader, holdBack, clock }) => {
      const [a, b] = [make(writer), make(reader)];
      await a.set('k', 'old', HOUR);
      expect(await b.get('k')).toBe('old');
      holdBack();
      await a.set('k', 'new');
      moveClock(2 * HOUR);
      expect([await b.get('k'), await b.has('k')]).toEqual([undefined, false]);
      await clock.sleep(2000);
      expect([await a.get('k'), await b.get('k')]).toEqual(['new', 'new']);
    }),
  );
});

describe('expiry', () => {
  test.each([
    ['get', (keyv) => keyv.get('k')],
    ['getMany', (keyv) => keyv.getMany(['k']).then(([value]) => value)],
    ['getRaw', (keyv) => keyv.getRaw('k')],
    ['iterator', (keyv) => all(keyv.iterator()).then(([entry]) => entry)],
  ])('%s spares a write made while Keyv decoded an expiring value', async (_, read) => {
    const cache = await open();
    const writer = createKeyv(cache);
    const deserialize = async (text) => {
      await writer.set('k', 'new');
      moveClock(2 * HOUR);
      return JSON.parse(text);
    };
    await writer.set('k', 'old', HOUR);
    expect(await read(createKeyv(cache, { deserialize }))).toBeUndefined();
    expect(await writer.get('k')).toBe('new');
  });

  test('the store itself lets a value go, though nobody reads it', () =>
    inTree(async ({ writer, clock }) => {
      const keyv = createKeyv(writer);
      await Promise.all([keyv.set('brief', 1, 60_000), keyv.set('lasting', 1)]);
      await clock.sleep(120_000);
      expect(await all(writer.namespace('keyv:keyv').keys())).toEqual(['keyv:lasting']);
    }));

  test('takes every ttl that Keyv does', async () => {
    const keyv = createKeyv(await open());
    const ttls = [0, Infinity, HOUR + 0.5, Number.MAX_SAFE_INTEGER, -1];
    for (const ttl of ttls) {
      await keyv.set(`${ttl}`, 'old');
      await keyv.set(`${ttl}`, 'new', ttl);
    }
    expect(await keyv.get(ttls.map(String))).toEqual(['new', 'new', 'new', 'new', undefined]);
    expect(await keyv.set('brief', 1, 0.2)).toBe(true);
  });
});

describe('keys', () => {
  test('long and odd ones are stored, listed and deleted as they were given', async () => {
    const keyv = createKeyv(await open(), { useKeyPrefix: false, namespace: 'n'.repeat(500) });
    const keys = ['', '#', '\x1einner\x1fk', 'é'.repeat(250), 'k'.repeat(3000), 'k'.repeat(3001)];
    for (const [index, key] of keys.entries()) await keyv.set(key, index);
    expect(new Map(await all(keyv.iterator()))).toEqual(new Map(keys.map((key, n) => [key, n])));
    expect(await keyv.delete(keys)).toBe(true);
    expect(await all(keyv.iterator())).toEqual([]);
  });

  test("clear spares the cache's own keys, and a namespace whose name begins alike", async () => {
    const cache = await open();
    const [users, others] = ['users', 'users:eu'].map((namespace) =>
      createKeyv(cache, { namespace }),
    );
    await Promise.all([cache.set('users:k', 1), users.set('k', 2), others.set('k', 3)]);
    await users.clear();
    const values = [await cache.get('users:k'), await users.get('k'), await others.get('k')];
    expect(values).toEqual([1, undefined, 3]);
  });

  test('a namespace may be set later, as NestJS does', async () => {
    const cache = await open();
    const keyv = Object.assign(createKeyv(cache), { namespace: 'late' });
    await keyv.set('k', 1);
    expect(await keyv.get('k')).toBe(1);
    expect(await all(createKeyv(cache, { namespace: 'late' }).iterator())).toEqual([['k', 1]]);
  });
});

test("without Keyv's serialisation, a hit is the cache's own frozen value", async () => {
  const keyv = createKeyv(await open(), { serialize: undefined, deserialize: undefined });
  await keyv.set('k', { list: [1] }, HOUR);
  await keyv.set('date', new Date(5));
  expect(await keyv.get(['k', 'date'])).toEqual([{ list: [1] }, new Date(5)]);
  expect(await keyv.get('k')).toBe(await keyv.get('k'));
  expect(Object.isFrozen(await keyv.get('k'))).toBe(true);
});

test('a set that is called after a delete comes after it', async () => {
  const keyv = createKeyv(await open());
  await keyv.set('k', 'old');
  await Promise.all([keyv.delete('k'), keyv.set('k', 'new')]);
  expect(await keyv.get('k')).toBe('new');
});

test('disconnect leaves the cache open', async () => {
  const cache = await open();
  await createKeyv(cache).disconnect();
  await expect(cache.set('k', 1)).resolves.toHaveProperty('version');
});

test('what is no cache is refused', () => {
  expect(() => createKeyv(Promise.resolve())).toThrow(/got a promise; await createCache/);
  expect(() => new KeyvCachetree()).toThrow(/expected a Cache, got undefined/);
});

describe('cache-manager', () => {
  const managerOf = (cache) => createManager({ stores: [createKeyv(cache, CRITICAL)] });

  test('two managers on one store share every call', async () => {
    const [a, b] = (await twoOnOneStore()).map(managerOf);
    expect(await a.wrap('k', () => 'first', HOUR)).toBe('first');
    expect(await b.wrap('k', () => 'second')).toBe('first');
    expect(await b.ttl('k')).toBeGreaterThan(Date.now());
    await b.del('k');
    expect(await a.get('k')).toBeUndefined();

    await a.mset(['x', 'y', 'z'].map((key) => ({ key, value: key })));
    await a.mdel(['y']);
    expect(await b.mget(['x', 'y', 'z'])).toEqual(['x', undefined, 'z']);
    await a.clear();
    expect(await b.get('x')).toBeUndefined();
  });

  test('in an outage a read misses, and every write rejects', () =>
    inTree(async ({ tree, writer }) => {
      const manager = managerOf(writer);
      tree.crash('db');
      expect(await manager.get('k')).toBeUndefined();
      const writes = [
        () => manager.set('k', 1),
        () => manager.mset([{ key: 'k', value: 1 }]),
        () => manager.del('k'),
        () => manager.clear(),
        () => manager.wrap('k', () => 1),
      ];
      for (const write of writes) await expect(write()).rejects.toThrow(/no answer/);
    }));

  // The manual warns of this. If it stops being true, the warning can go.
  test('wrap stores a value that a deletion has overtaken, and getOrSet does not', async () => {
    const cache = await open();
    const manager = managerOf(cache);
    await manager.wrap('k', () => manager.del('k').then(() => 'old'));
    await cache.getOrSet('k', () => cache.delete('k').then(() => 'old'));
    expect([await manager.get('k'), await cache.get('k')]).toEqual(['old', undefined]);
  });
});
