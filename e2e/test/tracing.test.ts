import { AsyncLocalStorage } from 'node:async_hooks';
import { tracingChannel } from 'node:diagnostics_channel';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { failure, TERM, withRig } from './rig.ts';

const EVENTS = ['start', 'end', 'asyncStart', 'asyncEnd', 'error'];
const channel = tracingChannel('cachetree');

/** A copy of each trace as it was at each of these events, until the test ends. */
function record(events = ['asyncEnd']) {
  const seen = [];
  for (const event of events) {
    const note = (trace) => void seen.push({ event, ...trace });
    channel[event].subscribe(note);
    onTestFinished(() => void channel[event].unsubscribe(note));
  }
  return seen;
}

const briefly = (seen) =>
  seen.map(({ operation, key, outcome }) => [operation, key, outcome].filter(Boolean).join(' '));

// The channel is one for the process, so these tests never run beside others.
describe.each(['remote', 'embedded'])('%s client', (kind) => {
  const it = (name, script) =>
    test(name, () =>
      withRig({ embed: kind === 'embedded', sql: true }, async (rig) =>
        script(await rig.connect(), rig),
      ),
    );

  it('publishes each call once, with its outcome and result', async (cache) => {
    const seen = record();
    await cache.get('k');
    const written = await cache.set('k', 0);
    await cache.get('k');
    await cache.getEntry('k');
    await cache.getMany(['k']);
    await cache.getMany(['k', 'other']);
    await cache.delete('k');
    await cache.invalidate('tag');
    await cache.clear();
    await cache.sync();
    expect(seen).toMatchObject([
      { operation: 'get', key: 'k', namespace: undefined, outcome: 'miss' },
      { operation: 'set', key: 'k', result: written },
      { operation: 'get', outcome: 'hit', result: 0 },
      { operation: 'getEntry', outcome: 'hit' },
      { operation: 'getMany', keys: ['k'], outcome: 'hit' },
      { operation: 'getMany', keys: ['k', 'other'], outcome: 'miss' },
      { operation: 'delete', key: 'k' },
      { operation: 'invalidate', tags: ['tag'] },
      { operation: 'clear' },
      { operation: 'sync' },
    ]);
  });

  it('publishes one load for the callers that share it', async (cache) => {
    const seen = record();
    const read = () => cache.getOrSet('k', (key) => `of ${key}`);
    expect(await Promise.all([read(), read()])).toEqual(['of k', 'of k']);
    await read();
    expect(briefly(seen)).toEqual([
      'load k',
      'getOrSet k miss',
      'getOrSet k miss',
      'getOrSet k hit',
    ]);
  });

  it('publishes the load of a refresh', async (cache, rig) => {
    await cache.set('k', 'old', { ttl: '1 min' });
    const seen = record();
    await cache.getOrSet('k', () => 'new', { ttl: '1h', refreshAhead: '2 min' });
    await rig.until(() => rig.committed('k').includes('new'));
    expect(briefly(seen).sort()).toEqual(['getOrSet k hit', 'load k']);
  });

  it('tells a fallback from a miss', async (cache, rig) => {
    await rig.sleep(TERM / 2);
    rig.tree.crash('db');
    await rig.until(() => !cache.stats().connected);
    const seen = record();
    expect(await cache.getOrSet('k', () => 1, { fallback: true })).toBe(1);
    expect(briefly(seen)).toEqual(['load k', 'getOrSet k fallback']);
  });

  it('names a namespace and its keys as the caller did', async (cache) => {
    const seen = record();
    const inner = cache.namespace('shop').namespace('carts');
    expect(await inner.getOrSet('k', (key) => key)).toBe('k');
    await inner.getMany(['a', 'b']);
    await inner.clear();
    const namespace = 'shop/carts';
    expect(seen).toMatchObject([
      { operation: 'load', namespace, key: 'k' },
      { operation: 'getOrSet', namespace, key: 'k' },
      { operation: 'getMany', namespace, keys: ['a', 'b'] },
      { operation: 'clear', namespace },
    ]);
  });

  it("publishes a loader's throw as an error of the load and of the call", async (cache) => {
    const seen = record(EVENTS);
    const error = new Error('no such row');
    const loader = () => {
      throw error;
    };
    await expect(cache.getOrSet('k', loader)).rejects.toBe(error);
    for (const operation of ['load', 'getOrSet']) {
      const own = seen.filter((trace) => trace.operation === operation);
      expect(own.map(({ event }) => event).join(' ')).toBe('start end error asyncStart asyncEnd');
      expect(own.at(-1).error).toBe(error);
    }
  });

  it('refuses wrong arguments as it does when nobody listens', async (cache) => {
    const refusals = () =>
      Promise.all(
        [
          cache.get(1),
          cache.getMany('k'),
          cache.getMany([null]),
          cache.getOrSet('k', 'no loader'),
          cache.set('k', () => 1),
          cache.invalidate(undefined),
          cache.namespace('inner').delete(undefined),
        ].map(failure),
      );
    const unobserved = await refusals();
    const seen = record(['error']);
    expect(await refusals()).toEqual(unobserved);
    expect(seen).toHaveLength(unobserved.length);
  });

  it('keeps the order of writes that are not awaited', async (cache, rig) => {
    record();
    await Promise.all([cache.set('k', 1), cache.delete('k'), cache.set('k', 2)]);
    await rig.settle();
    expect(await cache.get('k')).toBe(2);
  });

  it('runs a load in the context of its call, and the loader in that of the load', async (cache) => {
    const storage = new AsyncLocalStorage();
    channel.start.bindStore(storage, ({ operation, key }) => [
      ...(storage.getStore() ?? []),
      `${operation} ${key}`,
    ]);
    onTestFinished(() => void channel.start.unbindStore(storage));
    const read = (key) => cache.getOrSet(key, () => storage.getStore(), { exclusive: true });
    expect(await Promise.all([read('a'), read('b')])).toEqual([
      ['getOrSet a', 'load a'],
      ['getOrSet b', 'load b'],
    ]);
  });

  for (const event of EVENTS) {
    it(`publishes to a subscriber of ${event} alone`, async (cache) => {
      const seen = record([event]);
      await failure(cache.get(1));
      expect(seen).toMatchObject([{ event, operation: 'get' }]);
    });
  }

  it('traces nothing while nobody listens', async (cache) => {
    const traced = vi.spyOn(Object.getPrototypeOf(channel), 'tracePromise');
    onTestFinished(() => traced.mockRestore());
    await cache.getOrSet('k', () => 1);
    await Promise.all([cache.get('k'), cache.set('k', 2), cache.clear()]);
    expect(traced).not.toHaveBeenCalled();
    record();
    await cache.get('k');
    expect(traced).toHaveBeenCalledOnce();
  });
});
