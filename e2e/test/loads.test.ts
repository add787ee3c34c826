import { expect } from 'vitest';
import {
  CRITICAL,
  everywhere,
  expectError,
  failure,
  gate,
  keysOf,
  range,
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

  it.virtual(
    'under steady traffic, a hung load takes no caller past its own timeout',
    async (rig) => {
      const a = await rig.connect();
      let runs = 0;
      const loader = () => (++runs === 1 ? gate().opened : 'loaded');
      const calls = [];
      for (let call = 0; call < 10; call++) {
        calls.push(a.getOrSet('hot', loader, { timeout: 350 }).catch(({ code }) => code));
        await rig.sleep(100);
      }
      // Those who had joined the hung load are served by the next.
      expect(await Promise.all(calls)).toEqual(['UNAVAILABLE', ...Array(9).fill('loaded')]);
      expect(runs).toBe(2);
    },
  );

  it.virtual("a later load's error does not fail those who wait for a slow one", async (rig) => {
    const a = await rig.connect();
    const slow = slowLoader();
    const first = failure(a.getOrSet('k', slow, { timeout: 100 }));
    const patient = a.getOrSet('k', slow, { timeout: '1 min' });
    await first;
    await expect(a.getOrSet('k', () => Promise.reject(new Error('own')))).rejects.toThrow('own');
    slow.finish('slow');
    expect([await patient, slow.runs, rig.committed('k')]).toEqual(['slow', 1, ['slow']]);
  });

  const impatience = {
    timeout: () => ({ timeout: 150 }),
    signal(clock) {
      const controller = new AbortController();
      clock.setTimer(() => controller.abort(), 150);
      return { signal: controller.signal };
    },
  };
  for (const [name, options] of Object.entries(impatience)) {
    it.virtual(
      `one who joins while the value is stored does not inherit a ${name}`,
      async (rig) => {
        const a = await rig.connect();
        const delay = rig.faults.delay({ node: 'db', message: 'write', by: 400 });
        const first = failure(a.getOrSet('k', () => 'loaded', options(rig.clock)));
        await rig.until(() => delay.fired);
        expect(await a.getOrSet('k', expect.unreachable, { timeout: '30s' })).toBe('loaded');
        expect([(await first).code, rig.committed('k')]).toEqual(['OUTCOME_UNKNOWN', ['loaded']]);
      },
    );
  }

  it.virtual('a write that no caller waits for any more is given up', async (rig) => {
    const a = await rig.connect();
    await a.get('k');
    rig.tree.crash('db');
    await expectError(
      a.getOrSet('k', () => 1, { timeout: 100 }),
      'OUTCOME_UNKNOWN',
      /tcp:/,
    );
    expect(await rig.timed(() => a.close())).toBeLessThan(TERM + 100);
    expect(rig.seen({ type: 'timeout', of: 'call' })).toEqual([]);
  });

  it('close lets a load and a long getMany finish, and takes no new call', async (rig) => {
    const a = await rig.connect();
    await a.set('last', 1);
    const loader = slowLoader();
    const running = a.getOrSet('running', loader);
    await rig.until(() => loader.runs);
    const unstarted = a.getOrSet('unstarted', () => 2);
    const many = a.getMany([...Array(20_000).fill('absent'), 'last']);
    const closed = a.close();
    for (const call of [
      a.get('k'),
      a.getMany(keysOf(20_000)),
      a.getOrSet('k', expect.unreachable),
    ]) {
      await expectError(call, 'CLOSED');
    }
    expect([(await many).at(-1), await unstarted]).toEqual([1, 2]);
    loader.finish(3);
    await closed;
    expect([await running, rig.committed('running')]).toEqual([3, [3]]);
  });

  it.virtual('close waits a term and a half in all, whatever hangs', async (rig) => {
    const a = await rig.connect();
    const [hung, late] = [slowLoader(), slowLoader()];
    const loads = [hung, late].map((loader, key) => failure(a.getOrSet(`${key}`, loader)));
    await rig.until(() => late.runs);
    rig.store.before = (call) => call === 'commit' && rig.sleep(2 * TERM);
    rig.clock.setTimer(() => late.finish(1), TERM);
    const closed = a.close();
    expect(await rig.timed(() => Promise.all(loads))).toBeCloseTo(1.5 * TERM, -1);
    expect((await Promise.all(loads)).map(({ code }) => code)).toEqual([
      'CLOSED',
      'OUTCOME_UNKNOWN',
    ]);
    expect(await rig.timed(() => closed)).toBeLessThan(TERM / 8);
  });

  it('ttl may be a function of the value', async ({ connect, store }) => {
    const a = await connect();
    const ttl = (token) => token.life;
    await a.getOrSet('loaded', () => ({ life: 60_000 }), { ttl });
    await a.set('set', { life: '1h' }, { ttl });
    await a.getOrSet('lasting', () => ({ life: null }), { ttl });
    await a.getOrSet('nothing', () => undefined, { ttl });
    for (const token of [{}, { life: 0 }, { life: -1 }]) {
      await expectError(
        a.getOrSet('k', () => token, { ttl }),
        'INVALID_CONFIG',
        /ttl/,
      );
    }
    await expect(a.getOrSet('k', () => null, { ttl })).rejects.toThrow(TypeError);
    const minutes = store.groups.map(({ rows: [{ expiresAt }], at }) => {
      return expiresAt && Math.round((expiresAt - at) / 60_000);
    });
    expect(minutes).toEqual([1, 60, 0]);
  });

  it.virtual('a burst of loads takes turns to be stored, past the limit on writes', async (rig) => {
    const a = await rig.connect();
    const page = 'x'.repeat(2 ** 20);
    // A ttl is asked for as its value is encoded, which has to wait too.
    let [encoded, mostWaiting] = [0, 0];
    const ttl = () => (
      (mostWaiting = Math.max(mostWaiting, ++encoded - rig.status('db').position)),
      null
    );
    await Promise.all(range(80).map((key) => a.getOrSet(`${key}`, () => page, { ttl })));
    expect([rig.status('db').position, mostWaiting]).toEqual([80, 16]);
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
