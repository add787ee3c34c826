import { parseConfig, startTree } from '@cachetree/core';
import { memoryStore, sizeOf } from '@cachetree/core/internal';
import { memory } from '@cachetree/transport-memory';
import { expect, test } from 'vitest';
import { expectError, keysOf, listed, lower, range, TERM, withRig } from './rig.ts';

const KB = 'x'.repeat(1000);
const BOUNDED = { maxStoreBytes: '100kb', quiet: true };

test('loading ten times the bound evicts the oldest, and nothing that was set to be kept', () =>
  withRig(BOUNDED, async ({ connect, held, sleep }) => {
    const cache = await connect();
    await Promise.all(keysOf(20, 'kept').map((key) => cache.set(key, KB)));
    await cache.set('conditional', KB, { since: cache.token() });
    await Promise.all([
      cache.set('tagged', KB, { tags: ['t'] }),
      cache.set('ttl', KB, { ttl: '1h' }),
    ]);
    for (const key of keysOf(1000)) await cache.getOrSet(key, () => KB);
    await sleep(TERM);
    const left = Object.keys(await held('db'));
    const loaded = left.filter((key) => /^k\d/.test(key));
    expect(left).toHaveLength(21 + loaded.length);
    expect(left).toEqual(expect.arrayContaining(['conditional', ...keysOf(20, 'kept')]));
    expect(loaded.length).toSatisfy((count) => count > 65 && count < 80);
    expect(loaded).toEqual(keysOf(1000).slice(-loaded.length));
    expect(await cache.getMany(['tagged', 'ttl', 'k0'])).toEqual([undefined, undefined, undefined]);
  }));

test('large writes wait for the eviction of many small values', () => {
  lower('expiredPerSweep', 8);
  return withRig(BOUNDED, async ({ connect, store }) => {
    const cache = await connect();
    await Promise.all(keysOf(1500).map((key) => cache.set(key, 1, { ttl: '1h' })));
    await Promise.all(
      keysOf(40, 'large').map((key) => cache.set(key, KB.repeat(10), { ttl: '1h' })),
    );
    const sizes = new Map();
    let [bytes, most] = [0, 0];
    for (const row of store.groups.flatMap(({ rows }) => rows)) {
      most = Math.max(most, (bytes += sizeOf(row) - (sizes.get(row.key) ?? 0)));
      sizes.set(row.key, sizeOf(row));
    }
    expect(most).toSatisfy((it) => it > 100 * 1024 && it < 117 * 1024);
  });
});

test('a store full of kept values refuses only what would grow it', () =>
  withRig(BOUNDED, async ({ connect, tree, sleep }) => {
    const cache = await connect();
    const outcomes = await Promise.allSettled(keysOf(120).map((key) => cache.set(key, KB)));
    const count = outcomes.filter(({ status }) => status === 'fulfilled').length;
    expect(count).toSatisfy((it) => it > 90 && it < 100);
    tree.crash('db');
    await tree.recover('db');
    await expectError(cache.set('new', KB), 'OVERLOADED', /maxStoreBytes/);
    await expectError(cache.set('new', KB, { ttl: '1h' }), 'OVERLOADED');
    await expectError(cache.set('k0', KB.repeat(3)), 'OVERLOADED');
    await cache.set('k0', 'y'.repeat(1000));
    await Promise.all([cache.invalidate('t'), cache.delete('k1'), cache.set('k1', KB)]);
    await sleep(TERM);
    expect(await listed(cache.keys())).toHaveLength(count);
    await Promise.all([cache.clear(), ...range(50).map((at) => cache.set(`new${at}`, KB))]);
  }));

test('a store that cannot evict is not opened with a bound', async () => {
  const store = memoryStore();
  const open = async (config) => ({ ...(await store.open(config)), catalog: undefined });
  const plugins = [memory(), { ...store, open }];
  const start = startTree(parseConfig({ maxStoreBytes: '1mb' }), { plugins });
  await expectError(start, 'INVALID_CONFIG', /maxStoreBytes.*cannot evict/);
});
