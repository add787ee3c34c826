import { afterEach, describe, expect, onTestFinished, test, vi } from 'vitest';
import { createCache } from '../src/index.ts';

async function open(options) {
  const cache = await createCache(options);
  onTestFinished(() => cache.close());
  return cache;
}

afterEach(() => vi.useRealTimers());

test('with no options it is a cache of its own', async () => {
  const [a, b] = [await open(), await open({ store: 'memory' })];
  expect(await a.getOrSet('k', () => ({ n: 1 }), { tags: ['t'] })).toEqual({ n: 1 });
  expect([await a.getOrSet('k', () => 2), await b.get('k')]).toEqual([{ n: 1 }, undefined]);
  await a.invalidate('t', { critical: true });
  expect(await a.get('k')).toBeUndefined();
});

test('it falls back and freezes, unless it is told otherwise', async () => {
  const [usual, other] = [
    await open(),
    await open({ defaults: { fallback: false }, results: 'copied' }),
  ];
  const frozen = [usual, other].map(async (it) =>
    Object.isFrozen(await it.getOrSet('k', () => [])),
  );
  expect(await Promise.all(frozen)).toEqual([true, false]);
  await Promise.all([usual.close(), other.close()]);
  const warn = vi.spyOn(process, 'emitWarning').mockReturnValue();
  onTestFinished(() => warn.mockRestore());
  await expect(other.getOrSet('k', () => 1)).rejects.toMatchObject({ code: 'CLOSED' });
  expect(await usual.getOrSet('k', () => 1)).toBe(1);
});

test('only a loaded value with no ttl lives an hour', async () => {
  vi.useFakeTimers();
  const cache = await createCache();
  await cache.set('set', 1);
  await cache.getOrSet('loaded', () => 1);
  await cache.getOrSet('lasting', () => 1, { ttl: null });
  const held = () => cache.getMany(['set', 'loaded', 'lasting']);
  vi.advanceTimersByTime(59 * 60_000);
  expect(await held()).toEqual([1, 1, 1]);
  vi.advanceTimersByTime(2 * 60_000);
  expect(await held()).toEqual([1, undefined, 1]);
  await cache.close();
});

test('its store holds no more than maxBytes', async () => {
  const cache = await open({ maxBytes: '64kb', lease: '30s' });
  for (let at = 0; at < 200; at++) await cache.getOrSet(`k${at}`, () => 'x'.repeat(1000));
  const keys = [];
  for await (const key of cache.keys()) keys.push(key);
  expect(keys).toContain('k199');
  expect(keys.length).toBeLessThan(80);
});

describe('wrong options', () => {
  const URL = 'postgres://app:hunter2@127.0.0.1:1/app';

  test.each([
    [{ store: undefined }, /store: has no value; is a variable unset/],
    [{ store: '' }, /store: has no value/],
    [{ config: undefined }, /config: has no value/],
    [URL, /expected an object/],
    [{ store: URL.replace('postgres', 'mysql') }, /must be sqlite:PATH or postgres/],
    [{ store: 7 }, /store: must be/],
    [{ store: URL, config: 'tree.yaml' }, /config: cannot be used together with store/],
    [{ config: 'tree.yaml', listen: 1 }, /listen: cannot be used together with config/],
    [{ config: '/no/such/tree.yaml' }, /tree\.yaml/],
    [{ config: { transport: 'memory' } }, /over tcp or zmq/],
    [{ lead: false }, /lead: needs a store/],
    [{ ttl: 5 }, /only store.*got 'ttl'/],
    [{ lease: 'soon' }, /lease: must be a duration/],
    [{ maxEntries: 0 }, /maxEntries: must be/],
    [{ defaults: 5 }, /defaults: expected an object/],
    [{ defaults: { tll: 5 } }, /got 'tll'/],
    [{ results: 'shared' }, /results: expected/],
    [{ store: URL, lead: 'no' }, /lead: expected true or false/],
    [{ store: URL, listen: 'a b' }, /listen: expected a port/],
    [{ store: URL, advertise: '0.0.0.0' }, /advertise: expected an address that other/],
    [{ store: URL, track: ['products'] }, /track: expected lists of columns/],
    [{ store: 'sqlite:unused.db', track: { products: [] } }, /track: needs a postgres/],
  ])('%j', async (options, message) => {
    const error = await createCache(options).catch((caught) => caught);
    expect(error).toMatchObject({
      code: 'INVALID_CONFIG',
      message: expect.stringMatching(message),
    });
    expect(error.message).not.toContain('hunter2');
  });
});

test('a store given as the config is pointed out, and its password hidden', async () => {
  const error = await createCache({ config: 'postgres://app:hunter2@db/app' }).catch((it) => it);
  expect(error.message).toMatch(/is a URL.*"store"/);
  expect(error.message).not.toContain('hunter2');
});
