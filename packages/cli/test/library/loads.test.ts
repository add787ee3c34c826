import { expect } from 'vitest';
import {
  CRITICAL,
  everywhere,
  expectError,
  failure,
  gate,
  SHORT_LEASE,
  slowLoader,
  TERM,
} from './rig.ts';

everywhere((it) => {
  it('getOrSet loads on a miss, stores, and then hits', async ({ pair }) => {
    const [a, b] = await pair();
    expect(await a.getOrSet('k', (key) => ({ key }))).toEqual({ key: 'k' });
    expect(await a.getOrSet('k', expect.unreachable)).toEqual({ key: 'k' });
    expect(await b.getOrSet('k', expect.unreachable, { after: a.token() })).toEqual({ key: 'k' });
  });

  it('getOrSet passes ttl and critical on to its write', async ({ pair, store }) => {
    const [a, b] = await pair();
    await b.get('k');
    await a.getOrSet('k', () => 1, { ttl: '1h', critical: true });
    expect(await b.get('k')).toBe(1);
    const [{ rows, at }] = store.groups;
    expect(rows[0].expiresAt - at).toBeCloseTo(3_600_000, -1);
  });

  it('rule 20: writes of other keys do not stop a loaded value', async (rig) => {
    const [a, b] = await rig.pair();
    const loader = slowLoader();
    const load = a.getOrSet('k', loader);
    await rig.until(() => loader.runs);
    await Promise.all([b.set('other', 1), b.delete('another')]);
    loader.finish('loaded');
    await load;
    expect(rig.committed('k')).toEqual(['loaded']);
  });

  it('rule 20: of two clients that load one key, only the first stores', async (rig) => {
    const clients = await rig.pair();
    const loaders = [slowLoader(), slowLoader()];
    const loads = clients.map((cache, index) => cache.getOrSet('k', loaders[index]));
    await rig.until(() => loaders.every(({ runs }) => runs));
    for (const index of [0, 1]) {
      loaders[index].finish(index);
      expect(await loads[index]).toBe(index);
    }
    expect(await clients[1].get('k')).toBe(0);
    expect(rig.committed('k')).toEqual([0]);
  });

  it.virtual('rule 20: a load older than the deletions kept is not stored', async (rig) => {
    const [a, b] = await rig.pair();
    const loader = slowLoader();
    const load = a.getOrSet('k', loader, { timeout: 100 * TERM });
    await rig.until(() => loader.runs);
    await b.delete('k');
    await rig.sleep(32 * TERM);
    loader.finish('stale');
    await load;
    expect(rig.committed('k')).toEqual([null]);
    await a.getOrSet('k', () => 'fresh');
    expect(rig.committed('k')).toEqual([null, 'fresh']);
  });

  const endings = {
    'a value': () => 'stale',
    nothing: () => undefined,
    'an error': () => Promise.reject(new Error('stale')),
  };
  for (const [name, ending] of Object.entries(endings)) {
    it(`getOrSet after a delete does not take ${name} from a load begun before`, async (rig) => {
      const a = await rig.connect();
      const loader = slowLoader();
      const early = failure(a.getOrSet('k', () => loader().then(ending)));
      await rig.until(() => loader.runs);
      await a.delete('k');
      const late = a.getOrSet('k', () => 'fresh');
      await a.get('k', CRITICAL);
      loader.finish();
      await early;
      expect(await late).toBe('fresh');
      expect(await a.get('k')).toBe('fresh');
    });
  }

  it("getOrSet after another client's delete does not take an older load's value", async (rig) => {
    const [a, b] = await rig.pair();
    const loader = slowLoader();
    const early = a.getOrSet('k', loader);
    await rig.until(() => loader.runs);
    await b.delete('k');
    const late = a.getOrSet('k', () => 'fresh', { after: b.token() });
    await a.get('k', CRITICAL);
    loader.finish('stale');
    expect([await early, await late]).toEqual(['stale', 'fresh']);
  });

  it('a loader that hangs fails its call, and does not block the key', async (rig) => {
    const a = await rig.connect();
    await a.get('k');
    const loader = slowLoader();
    await expectError(a.getOrSet('k', loader, { timeout: 300 }), 'UNAVAILABLE', /within 300 ms/);
    expect(await a.getOrSet('k', () => 'second')).toBe('second');
    loader.finish('late');
    await a.get('k', CRITICAL);
    expect(rig.committed('k')).toEqual(['second']);
  });

  it('one caller that aborts does not spoil a shared load', async ({
    connect,
    until,
    committed,
  }) => {
    const a = await connect();
    const loader = slowLoader();
    const controller = new AbortController();
    const first = a.getOrSet('k', loader, { signal: controller.signal });
    const second = a.getOrSet('k', loader);
    await until(() => loader.runs);
    controller.abort();
    await expectError(first, 'ABORTED');
    loader.finish(1);
    expect([await second, loader.runs, committed('k')]).toEqual([1, 1, [1]]);
  });

  it('close ends a load that is still running', async ({ connect }) => {
    const a = await connect();
    const { opened, open } = gate();
    const load = failure(a.getOrSet('k', () => (open(), gate().opened)));
    await opened;
    await a.close();
    expect((await load).code).toBe('CLOSED');
  });

  it(
    'rule 19: the database deletes an expired key as an ordinary write',
    SHORT_LEASE,
    async (rig) => {
      const a = await rig.connect();
      await a.set('k', 1, { ttl: '50ms' });
      await rig.until(() => rig.committed('k').length === 2);
      await rig.settle();
      expect(rig.status('l2-2-2').position).toBe(2);
      expect(await rig.held('db')).toEqual({});
    },
  );

  it('rule 19: an expired key is absent for every call, swept or not', async (rig) => {
    const a = await rig.connect();
    const keys = ['get', 'critical', 'load', 'create', 'update'];
    const written = await Promise.all(keys.map((key) => a.set(key, 1, { ttl: 20 })));
    await rig.sleep(30);
    expect(await a.get('get')).toBeUndefined();
    expect(await a.get('critical', CRITICAL)).toBeUndefined();
    expect(await a.getOrSet('load', () => 2)).toBe(2);
    await a.set('create', 2, { ifVersion: 0 });
    await expectError(a.set('update', 2, { ifVersion: written[4].version }), 'CONFLICT');
    expect(await rig.held('db')).toEqual({ load: 2, create: 2 });
  });

  it.virtual('rule 19: each write replaces the time to live', async ({ connect, sleep }) => {
    const a = await connect();
    const keys = ['cleared', 'longer', 'shorter'];
    await Promise.all(keys.map((key) => a.set(key, 1, { ttl: 500 })));
    await a.getMany(keys);
    await Promise.all([
      a.set('cleared', 2),
      a.set('longer', 2, { ttl: '1h' }),
      a.set('shorter', 2, { ttl: 10 }),
    ]);
    await sleep(20);
    expect(await a.getMany(keys)).toEqual([2, 2, undefined]);
    await sleep(TERM);
    expect(await a.getMany(keys)).toEqual([2, 2, undefined]);
  });

  it.virtual('rule 19: a cut-off cache does not serve an expired copy', async (rig) => {
    const a = await rig.connect();
    await a.set('k', 1, { ttl: 100 });
    await a.get('k');
    rig.isolate(a);
    await rig.sleep(90);
    expect(await a.get('k')).toBe(1);
    await rig.sleep(15);
    await expectError(a.get('k', { timeout: 50 }), 'UNAVAILABLE');
  });

  it.virtual('rule 19: a time to live runs on through a database restart', async (rig) => {
    const a = await rig.connect();
    await a.set('k', 1, { ttl: 5 * TERM });
    rig.tree.crash('db', { recoverAfter: 2 * TERM });
    await rig.sleep(4.9 * TERM);
    expect(await a.get('k')).toBe(1);
    await rig.sleep(0.11 * TERM);
    expect(await a.get('k')).toBeUndefined();
  });
});
