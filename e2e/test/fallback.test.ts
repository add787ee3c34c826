import { expect, test } from 'vitest';
import {
  CRITICAL,
  everywhere,
  expectError,
  PATIENT,
  SHORT_LEASE,
  slowLoader,
  TERM,
  withRig,
} from './rig.ts';

const FALLBACK = { defaults: { fallback: true } };

/** Takes the database role down, and waits until the client has noticed. */
async function outage(rig, cache) {
  await rig.sleep(TERM / 2);
  rig.tree.crash('db');
  await rig.until(() => !cache.stats().connected);
}

everywhere((it) => {
  it(
    'rule 33: a client that is cut off runs the loader, and later caches again',
    SHORT_LEASE,
    async (rig) => {
      const a = await rig.connect('l2-1-1', FALLBACK);
      await outage(rig, a);
      expect(await a.getOrSet('k', () => new Date(1))).toEqual(new Date(1));
      expect(await a.getOrSet('k', () => 2)).toBe(2);
      expect(a.stats()).toMatchObject({ hits: 0, misses: 2, loads: 2, fallbacks: 2 });
      expect(rig.warnings).toEqual([expect.stringMatching(/falls back.*no answer from l/)]);

      await rig.tree.recover('db');
      await rig.until(async () => (await a.getOrSet('k', () => 3), rig.committed('k').length > 0));
      expect(await a.get('k', PATIENT)).toBe(3);
    },
  );

  it.virtual('rule 33: it spends no time, and no other call falls back', async (rig) => {
    const a = await rig.connect('l2-1-1', FALLBACK);
    await outage(rig, a);
    await rig.sleep(TERM);
    expect(await rig.timed(() => a.getOrSet('k', () => 1))).toBe(0);
    await expectError(a.get('k'), 'UNAVAILABLE');
    await expectError(
      a.getOrSet('k', () => 1, { fallback: false }),
      'UNAVAILABLE',
    );
  });

  it.virtual(
    'callers that joined a hung loader run their own, and free its caller',
    async (rig) => {
      const a = await rig.connect('l2-1-1', FALLBACK);
      const hung = slowLoader();
      const first = a.getOrSet('k', hung, { timeout: TERM });
      await rig.until(() => hung.runs === 1);
      let runs = 0;
      const joined = [1, 2, 3].map(() => a.getOrSet('k', () => ++runs, { timeout: TERM }));
      expect(await rig.timed(() => Promise.all(joined))).toBeLessThan(1.5 * TERM);
      expect([await Promise.all([first, ...joined]), runs]).toEqual([[1, 1, 1, 1], 1]);
    },
  );

  it.virtual('callers that gave up on a slow loader still get its value', async (rig) => {
    const a = await rig.connect('l2-1-1', FALLBACK);
    const [slow, slower] = [slowLoader(), slowLoader()];
    const first = a.getOrSet('k', slow, { timeout: TERM });
    await rig.until(() => slow.runs === 1);
    const joined = a.getOrSet('k', slower, { timeout: TERM });
    await rig.sleep(1.5 * TERM);
    slow.finish('slow');
    expect([await first, await joined, slower.runs]).toEqual(['slow', 'slow', 1]);
  });

  it.virtual('rule 33: calls under way end as the client notices', async (rig) => {
    const a = await rig.connect('l2-1-1', FALLBACK);
    const loader = slowLoader();
    const storing = a.getOrSet('stored', loader);
    await rig.until(() => loader.runs === 1);
    rig.tree.crash('db');
    loader.finish(1);
    const calls = Promise.all([storing, a.getOrSet('read', () => 2)]);
    expect(await rig.timed(() => calls)).toBeLessThan(1.5 * TERM);
    expect(await calls).toEqual([1, 2]);
    expect(rig.warnings).toHaveLength(1);
  });

  it.virtual('rule 33: the first call waits for the first attach', async (rig) => {
    const a = await rig.tree.connect({ ...FALLBACK, embed: rig.embed });
    await a.getOrSet('k', () => 1);
    expect([rig.committed('k'), a.stats().fallbacks]).toEqual([[1], 0]);
  });

  it.virtual('rule 33: a load is shared for a term, and with plain callers only', async (rig) => {
    const a = await rig.connect('l2-1-1', FALLBACK);
    await outage(rig, a);
    const loader = slowLoader();
    const runsAfter = async (options) => {
      void a.getOrSet('k', loader, options);
      await rig.sleep(1);
      return loader.runs;
    };
    expect([await runsAfter(), await runsAfter()]).toEqual([1, 1]);
    expect(await runsAfter({ critical: true })).toBe(2);
    expect(await runsAfter({ after: '99' })).toBe(3);
    expect(await runsAfter()).toBe(3);
    await rig.sleep(TERM);
    expect(await runsAfter()).toBe(4);
    a.invalidate('t').catch(() => undefined);
    a.delete('k').catch(() => undefined);
    expect(await runsAfter()).toBe(5);
    loader.finish(1);
  });

  it.virtual("rule 33: the timeout bounds the cache's steps, and not the loader", async (rig) => {
    const a = await rig.connect('l2-1-1', FALLBACK);
    const slow = () => rig.sleep(10 * TERM).then(() => 'slow');
    expect(await a.getOrSet('k', slow, { timeout: 100 })).toBe('slow');
    expect(rig.committed('k')).toEqual(['slow']);

    rig.store.before = (call) => call === 'commit' && rig.sleep(400);
    expect(await rig.timed(() => a.getOrSet('j', () => 1, { timeout: 100 }))).toBeLessThan(200);
  });

  it.virtual(
    'rule 33: a short timeout does not keep callers from sharing a loader',
    async (rig) => {
      const a = await rig.connect('l2-1-1', {
        defaults: { fallback: true, exclusive: true, timeout: 50 },
      });
      const [loader, calls] = [slowLoader(), []];
      while (calls.push(a.getOrSet('k', loader)) < 80) await rig.sleep(10);
      loader.finish(1);
      await Promise.all(calls);
      expect(loader.runs).toBe(1);
    },
  );

  it.virtual(
    'rule 33: a client that wakes from a pause does not take itself for cut off',
    async (rig) => {
      const a = await rig.connect('l2-1-1', FALLBACK);
      const pauses = [a.id, ...(rig.embed ? [a.l2] : [])].map((id) => rig.faults.pause(id));
      await rig.sleep(3 * TERM);
      const call = a.getOrSet('k', () => 1);
      await rig.sleep(1);
      for (const pause of pauses) pause.end();
      await call;
      expect([rig.committed('k'), rig.warnings]).toEqual([[1], []]);
    },
  );

  it('rule 33: a value that the store refuses goes to those who allow it', async (rig) => {
    const a = await rig.connect();
    rig.store.refusal = 'disk full';
    const loader = slowLoader();
    const [strict, lenient] = [
      a.getOrSet('k', loader),
      a.getOrSet('k', loader, { fallback: true }),
    ];
    await rig.until(() => loader.runs === 1);
    loader.finish(1);
    await expectError(strict, 'UNAVAILABLE', /disk full/);
    expect([await lenient, loader.runs]).toEqual([1, 1]);
    expect(rig.warnings).toEqual([expect.stringMatching(/disk full/)]);
  });

  it('rule 33: so does one that cannot be encoded, or decoded', async (rig) => {
    const a = await rig.connect('l2-1-1', FALLBACK);
    const value = { method() {} };
    expect(await a.getOrSet('k', () => value)).toBe(value);
    expect(await a.getOrSet('k', () => value)).toBe(value);
    expect(rig.warnings).toHaveLength(1);

    const other = await rig.connect('l2-1-1', {
      serializer: { stringify: () => '{', parse: () => 1 },
    });
    await other.set('odd', 1, CRITICAL);
    for (const loaded of [1, 2]) expect(await a.getOrSet('odd', () => loaded)).toBe(loaded);
  });

  it("rule 33: the caller's own faults still reject", async (rig) => {
    const a = await rig.connect('l2-1-1', FALLBACK);
    await expect(a.getOrSet('k', () => Promise.reject(new Error('mine')))).rejects.toThrow('mine');
    await expectError(
      a.getOrSet('k', () => 1, { signal: AbortSignal.abort() }),
      'ABORTED',
    );
    await expectError(
      a.getOrSet('k', () => 1, { fallback: 'yes' }),
      'INVALID_CONFIG',
      /fallback/,
    );
    await expectError(
      a.getOrSet(7, () => 1),
      'INVALID_KEY',
    );
  });

  it.virtual('rule 33: a loader outlasts the client, and runs after it too', async (rig) => {
    const a = await rig.connect('l2-1-1', FALLBACK);
    const loader = slowLoader();
    const call = a.getOrSet('k', loader);
    await rig.until(() => loader.runs === 1);
    await a.close();
    loader.finish(1);
    expect([await call, await a.getOrSet('k', () => 2)]).toEqual([1, 2]);
  });

  it('stats count each read once', async (rig) => {
    const a = await rig.connect();
    await a.get('k');
    await a.get('k');
    for (let calls = 0; calls < 3; calls++) await a.namespace('n').getOrSet('k', () => 1);
    await a.getMany(['k', 'j']);
    const held = rig.embed ? { entries: 3, bytes: expect.any(Number) } : { entries: 0, bytes: 0 };
    expect(a.stats()).toEqual({
      hits: 2,
      misses: 5,
      loads: 1,
      fallbacks: 0,
      connected: true,
      ...held,
    });
  });
});

test('a loop of fallbacks lets the client hear that the tree is back', () =>
  withRig({ realTime: true, embed: true, ...SHORT_LEASE }, async (rig) => {
    const a = await rig.connect('l2-1-1', FALLBACK);
    await outage(rig, a);
    void rig.tree.recover('db');
    while (rig.committed('k').length === 0) await a.getOrSet('k', () => 1);
    expect(a.stats().fallbacks).toBeGreaterThan(0);
  }));

everywhere(
  (it) => {
    const STALE = { maxStale: 5 * TERM, timeout: 100 };

    it.virtual('rule 34: maxStale answers past the lease, for that long', async (rig) => {
      const a = await rig.connect();
      await a.getOrSet('k', () => 1);
      expect(await a.getEntry('k', STALE)).toEqual({ value: 1, version: 1, source: 'l2' });
      await outage(rig, a);
      await rig.sleep(4 * TERM);
      expect(await a.getEntry('k', STALE)).toEqual({
        value: 1,
        version: 1,
        source: 'l2',
        stale: true,
      });
      expect(await a.getMany(['k'], STALE)).toEqual([1]);
      expect(await a.getOrSet('k', () => 2, { ...STALE, fallback: true })).toBe(1);
      await expectError(a.get('k', { timeout: 100 }), 'UNAVAILABLE');
      await expectError(a.get('k', { ...STALE, critical: true }), 'UNAVAILABLE');
      await expectError(a.get('k', { ...STALE, after: '2' }), 'UNAVAILABLE');
      await rig.sleep(1.2 * TERM);
      await expectError(a.get('k', STALE), 'UNAVAILABLE');
    });

    it.virtual('rule 34: but never with what it has heard is gone', async (rig) => {
      const [a, b] = await rig.pair();
      const keys = ['tagged', 'mortal', 'fenced'];
      await b.set('tagged', 1, { tags: ['t'] });
      await b.set('mortal', 1, { ttl: 2 * TERM });
      await b.set('fenced', 1);
      await a.getMany(keys, CRITICAL);
      await b.invalidate('t');
      rig.faults.cut('db', 'l1-2', { bothWays: true });
      void a.set('fenced', 2, { critical: true }).catch(() => undefined);
      await rig.until(() => rig.status(a.l2).fences === 1);
      rig.tree.crash('db');
      await rig.sleep(2 * TERM);
      for (const key of keys) await expectError(a.get(key, STALE), 'UNAVAILABLE');
    });

    it.virtual('rule 34: renewals that grant nothing do not prolong it', async (rig) => {
      const a = await rig.connect();
      await a.getOrSet('k', () => 1);
      const end = rig.clock.now() + 3 * TERM;
      rig.store.before = () => rig.sleep(end - rig.clock.now());
      await rig.sleep(1.4 * TERM);
      await expectError(a.get('k', { maxStale: TERM / 4, timeout: 1 }), 'UNAVAILABLE');
    });
  },
  ['embedded'],
);
