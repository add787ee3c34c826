import { setTimeout as realSleep } from 'node:timers/promises';
import { parseConfig, startTree } from '@cachetree/core';
import { filter, firstValueFrom } from 'rxjs';
import { afterEach, describe, expect, onTestFinished, test, vi } from 'vitest';
import { memory, virtualClock } from '../src/index.ts';

const HOUR_MS = 3_600_000;
const DAY_MS = 24 * HOUR_MS;
const config = parseConfig({ transport: 'memory', lease: '400ms' });
/** Kept before anything is faked. */
const sleep = realSleep;
/** What Jest fakes by default, but for `nextTick`, which Vitest cannot fake in a child process. */
const EVERYTHING = [
  ...['setTimeout', 'clearTimeout', 'setImmediate', 'clearImmediate', 'setInterval'],
  ...['clearInterval', 'Date', 'performance', 'hrtime', 'queueMicrotask'],
];
const ADVANCES = {
  advanceTimersByTime: (ms) => void vi.advanceTimersByTime(ms),
  advanceTimersByTimeAsync: (ms) => vi.advanceTimersByTimeAsync(ms),
  setSystemTime: (ms) => void vi.setSystemTime(Date.now() + ms),
};

afterEach(() => vi.useRealTimers());

async function open(embed, options) {
  const tree = await startTree(config, { plugins: [memory(options)] });
  onTestFinished(() => tree.close());
  return { tree, cache: await tree.connect({ embed, name: 'app' }) };
}

async function useEveryCall({ tree, cache }) {
  const key = `k${Math.random()}`;
  const other = await tree.connect();
  expect(await cache.getOrSet(key, () => 1)).toBe(1);
  const seen = firstValueFrom(cache.watch(key).pipe(filter((value) => value === 2)));
  await other.set(key, 2, { critical: true });
  await seen;
  expect(await cache.get(key)).toBe(2);
  await cache.delete(key, { critical: true });
  expect(await other.getMany([key])).toEqual([undefined]);
  await other.close();
}

async function expectExpiry({ cache }, advance, ttl) {
  await cache.set('k', 'v', { ttl });
  expect([await cache.get('k'), await cache.get('k')]).toEqual(['v', 'v']);
  await advance(ttl - 1);
  expect([await cache.get('k'), await cache.get('k')]).toEqual(['v', 'v']);
  await advance(3);
  expect(await cache.get('k')).toBeUndefined();
}

describe.each([{ embed: false }, { embed: true }])('embed: $embed', ({ embed }) => {
  describe.each(Object.keys(ADVANCES))('%s', (name) => {
    const advance = ADVANCES[name];

    test.each([
      ['before the tree starts', undefined],
      ['before a tree without delays starts', { delay: { min: 0, max: 0 } }],
      ['after the tree has started', undefined],
    ])('expires keys, with timers faked %s', async (when, options) => {
      if (when.startsWith('before')) vi.useFakeTimers();
      const rig = await open(embed, options);
      if (when.startsWith('after')) vi.useFakeTimers();
      for (const ttl of [50, 5000, HOUR_MS, DAY_MS]) {
        await expectExpiry(rig, advance, ttl);
        await useEveryCall(rig);
      }
      await rig.tree.close();
      expect(vi.getTimerCount()).toBe(0);
    });
  });

  test('calls complete when microtasks are faked too', async () => {
    vi.useFakeTimers({ toFake: EVERYTHING });
    const rig = await open(embed);
    await useEveryCall(rig);
    await expectExpiry(rig, ADVANCES.advanceTimersByTime, HOUR_MS);
    await rig.tree.close();
    vi.useRealTimers();
  });

  test('with only Date faked, keys follow it and timeouts take real time', async () => {
    vi.useFakeTimers({ toFake: ['Date'] });
    const rig = await open(embed);
    await expectExpiry(rig, ADVANCES.setSystemTime, HOUR_MS);
    await useEveryCall(rig);
    rig.tree.crash('db');
    await expect(rig.cache.get('x', { timeout: 20 })).rejects.toThrow(/20 ms/);
  });

  test('a key stored in real time expires when the first thing done is an advance', async () => {
    const { cache } = await open(embed);
    await cache.set('k', 'v', { ttl: '1h' });
    expect(await cache.get('k')).toBe('v');
    vi.useFakeTimers();
    vi.advanceTimersByTime(HOUR_MS + 1000);
    expect(await cache.get('k')).toBeUndefined();
  });

  test('a critical write completes after a leap that ends links but not their leases', async () => {
    vi.useFakeTimers();
    const rig = await open(embed);
    vi.advanceTimersByTime(0.6 * config.lease);
    await useEveryCall(rig);
  });

  test('a timeout follows the fake clock alone', async () => {
    vi.useFakeTimers();
    const { tree, cache } = await open(embed);
    tree.crash('db');
    const failed = vi.fn();
    cache.get('k', { timeout: 30 }).catch(failed);
    await sleep(60);
    await vi.advanceTimersByTimeAsync(29);
    expect(failed).not.toHaveBeenCalled();
    await vi.advanceTimersByTimeAsync(1);
    expect(failed).toHaveBeenCalledWith(expect.objectContaining({ code: 'UNAVAILABLE' }));
  });

  test('a call made before an advance finishes during it, with its loader', async () => {
    vi.useFakeTimers();
    const { cache } = await open(embed);
    const loading = cache.getOrSet('k', () => new Promise((done) => setTimeout(done, 100, 'v')));
    await vi.advanceTimersByTimeAsync(HOUR_MS);
    expect(await loading).toBe('v');
  });

  test('the tree goes on in real time once the timers are restored', async () => {
    vi.useFakeTimers();
    const rig = await open(embed);
    await expectExpiry(rig, ADVANCES.advanceTimersByTimeAsync, DAY_MS);
    const inFlight = rig.cache.set('k', 'v', { ttl: 30 });
    vi.useRealTimers();
    await inFlight;
    await vi.waitFor(async () => expect(await rig.cache.get('k')).toBeUndefined(), 60_000);
    await useEveryCall(rig);
  });
});

test('a call that is retried after OVERLOADED completes', async () => {
  vi.useFakeTimers();
  const { cache } = await open(false);
  const value = 'x'.repeat(1_000_000);
  const burst = Array.from({ length: 70 }, (_, index) => cache.set(`k${index}`, value));
  await expect(Promise.all(burst)).rejects.toMatchObject({ code: 'OVERLOADED' });
  await Promise.allSettled(burst);
  await cache.set('k', 'again');
  expect(await cache.get('k')).toBe('again');
});

test('an asynchronous advance of a few terms ends no link', async () => {
  const { tree, cache } = await open(true);
  vi.useFakeTimers();
  await cache.set('k', 'v');
  const ended = [];
  tree.events$.subscribe((event) => event.type === 'link-end' && ended.push(event));
  await vi.advanceTimersByTimeAsync(2 * config.lease);
  await cache.get('k', { critical: true });
  expect(ended).toEqual([]);
});

test('running all timers comes to an end, and clearing them stops nothing', async () => {
  vi.useFakeTimers();
  const rig = await open(true);
  vi.runAllTimers();
  await vi.runAllTimersAsync();
  vi.clearAllTimers();
  await expectExpiry(rig, ADVANCES.advanceTimersByTime, 5000);
});

test('a loop of calls lets the real event loop turn', async () => {
  vi.useFakeTimers();
  const { cache } = await open(false);
  let hasTurned = false;
  void sleep(1).then(() => (hasTurned = true));
  while (!hasTurned) await cache.set('k', 1);
  expect(await cache.get('k')).toBe(1);
});

test('monotonic time never goes back, whatever becomes of its source', () => {
  const { clock } = memory().network(config, 'start');
  const readings = [
    () => {},
    () => vi.useFakeTimers({ now: 0 }),
    () => vi.advanceTimersByTime(DAY_MS),
    () => vi.setSystemTime(5),
    () => vi.useRealTimers(),
    () => vi.useFakeTimers(),
    () => (vi.advanceTimersByTime(DAY_MS), vi.useRealTimers()),
    () => vi.useFakeTimers({ toFake: ['Date'], now: 0 }),
    () => vi.useRealTimers(),
  ].map((change) => (change(), clock.now()));
  expect(readings).toEqual(readings.toSorted((a, b) => a - b));
  expect(Math.round((readings.at(-1) - readings[0]) / DAY_MS)).toBe(2);
});

test('a timer of any length waits, in real time', async () => {
  const { clock } = memory().network(config, 'start');
  const callback = vi.fn();
  for (const delayMs of [2 ** 31, Infinity]) onTestFinished(clock.setTimer(callback, delayMs));
  await sleep(5);
  expect(callback).not.toHaveBeenCalled();
});

test('ids for a durable store differ between runs, though the date is fixed', async () => {
  vi.useFakeTimers({ now: 0 });
  const newId = () =>
    memory({ seed: 1 })
      .network({ ...config, store: 'sqlite:/cache.db' }, 'start')
      .uniqueId();
  const first = newId();
  await sleep(3);
  expect(newId()).not.toBe(first);
});

test('a virtual clock runs under fake timers', async () => {
  vi.useFakeTimers({ toFake: EVERYTHING });
  const clock = virtualClock();
  await clock.run(async () => {
    for (let step = 0; step < 5000; step++) await clock.sleep(1);
  });
  vi.useRealTimers();
  expect(clock.now()).toBe(5000);
});

test('a tree runs when the package is loaded after the timers were faked', async () => {
  vi.useFakeTimers();
  vi.resetModules();
  const late = await import('../src/index.ts');
  const tree = await startTree(config, { plugins: [late.memory()] });
  const rig = { tree, cache: await tree.connect() };
  await expectExpiry(rig, ADVANCES.advanceTimersByTime, HOUR_MS);
  vi.useRealTimers();
  await useEveryCall(rig);
  await tree.close();
});
