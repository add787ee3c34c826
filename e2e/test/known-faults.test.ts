// Kinds of fault that other caches are known for. Those that need a process of their own are in
// processes.test.ts.
import { getEventListeners } from 'node:events';
import { firstValueFrom } from 'rxjs';
import { expect } from 'vitest';
import {
  CRITICAL,
  everywhere,
  expectError,
  failure,
  keysOf,
  PATIENT,
  range,
  SHORT_LEASE,
  slowLoader,
  TERM,
} from './rig.ts';

everywhere((it) => {
  const losses = {
    'a cut that heals': (rig, b) => rig.isolate(b),
    'one lost at the L2': (rig, b) => void rig.faults.drop({ node: b.l2, message: 'update' }),
    'one lost at the L1': (rig, b) => void rig.faults.drop({ node: b.l1, message: 'update' }),
  };
  for (const [name, lose] of Object.entries(losses)) {
    it(`a missed update does not leave a quiet tree stale: ${name}`, SHORT_LEASE, async (rig) => {
      const [a, b] = await rig.pair();
      await a.set('k', 1, CRITICAL);
      await rig.settle();
      await b.get('k', PATIENT);
      const cuts = lose(rig, b);
      await a.set('k', 2, PATIENT);
      const oneTerm = rig.sleep(TERM);
      await rig.sleep(TERM / 10);
      cuts?.forEach((cut) => cut.end());
      await oneTerm;
      expect(await b.get('k', PATIENT)).toBe(2);
    });
  }

  const changes = {
    'deleted while absent': [(b) => b.delete('k'), undefined],
    set: [(b) => b.set('k', 'theirs'), 'theirs'],
    'set and deleted': [(b) => Promise.all([b.set('k', 1), b.delete('k')]), undefined],
    'set until it expired': [
      (b, rig) => b.set('k', 1, { ttl: 5 }).then(() => rig.sleep(10)),
      undefined,
    ],
  };
  for (const [name, [change, expected]] of Object.entries(changes)) {
    it(`a slow loader does not overwrite a key that was ${name}`, async (rig) => {
      const [a, b] = await rig.pair();
      const loader = slowLoader();
      const load = a.getOrSet('k', loader);
      await rig.until(() => loader.runs);
      await change(b, rig);
      loader.finish('loaded');
      await load;
      expect(rig.committed('k')).not.toContain('loaded');
      expect(await a.get('k')).toBe(expected);
    });
  }

  for (const level of ['l2', 'l1']) {
    it(
      `a late fill at the ${level} does not bring back an overwritten value`,
      { cache: { maxEntries: 2 } },
      async (rig) => {
        const [a, b] = await rig.pair();
        await a.set('k', 'old');
        await rig.settle();
        const delay = rig.faults.delay({ node: b[level], message: 'value', key: 'k', by: '1h' });
        const fill = b.get('k');
        await rig.until(() => delay.fired);
        await a.set('k', 'new');
        const crowd = b.getMany(keysOf(3));
        delay.end();
        await Promise.all([fill, crowd]);
        await rig.settle();
        for (const node of [b.l1, b.l2]) expect((await rig.held(node)).k).not.toBe('old');
        expect(await b.get('k')).toBe('new');
      },
    );
  }

  it('a cached absence gives way to a write, and a value to a delete', async (rig) => {
    const [a, b] = await rig.pair();
    const readBoth = async () => [await a.get('k'), await rig.settle().then(() => b.get('k'))];
    expect(await readBoth()).toEqual([undefined, undefined]);
    await a.set('k', 1);
    expect(await readBoth()).toEqual([1, 1]);
    await a.delete('k');
    expect(await readBoth()).toEqual([undefined, undefined]);
  });

  it('concurrent getOrSet calls load each key once', async ({ connect }) => {
    const a = await connect();
    const loaded = [];
    const keys = range(9).map((index) => `k${index % 3}`);
    const loader = (key) => (loaded.push(key), key);
    expect(await Promise.all(keys.map((key) => a.getOrSet(key, loader)))).toEqual(keys);
    expect(loaded).toEqual(keysOf(3));
  });

  const error = new Error('no such row');
  const loaders = {
    rejects: [() => Promise.reject(error), { status: 'rejected', reason: error }],
    throws: [
      () => {
        throw error;
      },
      { status: 'rejected', reason: error },
    ],
    'returns undefined': [() => undefined, { status: 'fulfilled', value: undefined }],
  };
  for (const [name, [loader, outcome]] of Object.entries(loaders)) {
    it(`a loader that ${name} runs once for all its callers, and is not cached`, async (rig) => {
      const a = await rig.connect();
      let runs = 0;
      const calls = range(3).map(() => a.getOrSet('k', () => (runs++, loader())));
      expect(await Promise.allSettled(calls)).toEqual([outcome, outcome, outcome]);
      expect([runs, rig.committed('k')]).toEqual([1, []]);
      expect(await a.getOrSet('k', () => 'next')).toBe('next');
    });
  }

  it('a stampede on a cold key reads the database once for each L1', async (rig) => {
    const clients = await Promise.all(
      ['l2-1-1', 'l2-1-2', 'l2-2-1', 'l2-2-2'].map((via) => rig.connect(via)),
    );
    await clients[0].set('k', 1);
    await rig.settle();
    const values = await Promise.all(range(1000).map((index) => clients[index % 4].get('k')));
    expect([new Set(values), rig.status('db').reads]).toEqual([new Set([1]), 2]);
  });

  it('a tier that first reads a key late does not restart its time to live', async (rig) => {
    const [a, b] = await rig.pair();
    const start = rig.clock.now();
    await a.set('k', 1, { ttl: '1s' });
    const expiry = rig.sleep(1200);
    await rig.sleep(900);
    const value = await b.get('k');
    // A busy machine may have let the first second pass.
    if (rig.clock.now() - start < 1000) expect(value).toBe(1);
    await expiry;
    // It may also have held up the reply, which prolongs the copy until the deletion follows.
    if (!rig.virtual) await b.get('k', CRITICAL);
    expect(await b.get('k')).toBeUndefined();
  });

  it('falsy values are hits', async ({ connect }) => {
    const a = await connect();
    for (const [index, value] of [0, false, '', null, NaN, -0, 0n].entries()) {
      expect(await a.getOrSet(`k${index}`, () => value)).toBe(value);
      expect(await a.getOrSet(`k${index}`, expect.unreachable)).toBe(value);
      expect(await a.getEntry(`k${index}`)).toMatchObject({ value, source: 'l2' });
    }
  });

  const samples = {
    plain: [() => ({ list: [{ n: 1 }] }), (value) => (value.list[0].n = 2)],
    date: [() => new Date(5), (value) => value.setTime(6)],
    bytes: [() => Uint8Array.of(0, 10, 255), (value) => value.fill(1)],
    map: [() => new Map([[{ id: 1n }, new Set([1])]]), (value) => value.clear()],
    nested: [
      () => [{ at: new Date(5), raw: [Uint8Array.of(7)] }],
      ([{ at, raw }]) => [at.setTime(6), raw[0].fill(0)],
    ],
  };
  for (const [name, [make, spoil]] of Object.entries(samples)) {
    it(`a value keeps its types, and no caller can change it: ${name}`, async ({ connect }) => {
      const a = await connect();
      const original = make();
      const write = a.set('k', original);
      spoil(original);
      await write;
      const reads = [
        () => a.get('k'),
        () => a.get('k'),
        () => a.getEntry('k').then(({ value }) => value),
        () => a.getMany(['k']).then(([value]) => value),
        () => a.getOrSet('k', make),
        () => a.getOrSet('loaded', make),
        () => firstValueFrom(a.watch('k')),
      ];
      for (const read of [...reads, ...reads]) {
        const value = await read();
        expect(value).toStrictEqual(make());
        if (name === 'plain' && Object.isFrozen(value))
          expect(() => spoil(value)).toThrow(TypeError);
        else spoil(value);
      }
    });
  }

  it('a parent that accepts and never answers is named in the error', async (rig) => {
    const a = await rig.connect();
    rig.faults.pause(a.l1);
    const { message } = await expectError(a.get('k', { timeout: 50 }), 'UNAVAILABLE');
    expect(message).toContain(rig.config.nodes[rig.embed ? a.l1 : a.l2].address);
  });

  it(
    'calls that share a signal share one listener, and leave none',
    { quiet: true },
    async (rig) => {
      const a = await rig.connect();
      const { signal } = new AbortController();
      const calls = range(500).flatMap((index) => [
        a.get(`k${index % 10}`, { signal }),
        a.set('k0', 1, { signal, ifVersion: 0 }),
        a.getOrSet(`l${index % 10}`, () => (index % 2 ? 1 : Promise.reject(error)), { signal }),
      ]);
      expect(getEventListeners(signal, 'abort')).toHaveLength(1);
      await Promise.all(calls.map(failure));
      expect(getEventListeners(signal, 'abort')).toHaveLength(0);
    },
  );

  it(
    'short-lived keys that nobody reads again leave nothing',
    { ...SHORT_LEASE, quiet: true },
    async (rig) => {
      const a = await rig.connect();
      const keys = keysOf(rig.virtual ? 2000 : 100);
      const useOnce = (key) =>
        a.set(key, 1, { ttl: 1500, ...PATIENT }).then(() => a.get(key, PATIENT));
      await Promise.all(keys.map(useOnce));
      await rig.until(() => rig.status('db').position === 2 * keys.length);
      await rig.settle();
      expect(await rig.held('db')).toEqual({});
      // On a busy machine a key can expire before its read, which then caches an absence.
      if (!rig.virtual) return expect(Object.values(await rig.held(a.l2))).not.toContain(1);
      expect([rig.status(a.l2).entries, rig.status(a.l1).entries]).toEqual([0, 0]);
      await rig.sleep(31 * TERM);
      await rig.tree.close();
      const store = await rig.store.open(rig.config);
      expect((await store.load(keys, [])).rows.filter(Boolean)).toEqual([]);
    },
  );
});
