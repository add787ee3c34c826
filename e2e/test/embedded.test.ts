import { connect as join } from '@cachetree/core';
import { describe, expect, test } from 'vitest';
import { CRITICAL, everywhere, failure, keysOf, PATIENT, range, TERM } from './rig.ts';
import { TRANSPORTS, withRig } from './rig.ts';

everywhere(
  (it) => {
    it('a hit sends no message', async ({ connect, received }) => {
      const a = await connect();
      await a.set('k', { n: 1 });
      for (let read = 0; read < 3; read++) expect(await a.get('k')).toEqual({ n: 1 });
      expect(received(a.l2, 'read')).toHaveLength(1);
    });

    it('a decoded value counts against maxBytes', { cache: { maxBytes: '256kb' } }, async (rig) => {
      const a = await rig.connect();
      const pairs = range(800).map((index) => [index + 0.5, index]);
      const keys = keysOf(10);
      for (const key of keys) await a.set(key, pairs);
      await a.getMany(keys);
      expect(rig.status(a.l2).entries).toBe(10);
      for (const key of keys) expect(await a.get(key)).toEqual(pairs);
      // Each pair is an array of its own, and takes at least 64 bytes of heap.
      await a.get('k0');
      expect(await a.get('k0')).toBe(await a.get('k0'));
      const decoded =
        rig.status(a.l2).bytes - rig.status(a.l2).entries * JSON.stringify(pairs).length;
      expect(decoded).toBeGreaterThan(800 * 64);
      expect(rig.status(a.l2).bytes).toBeLessThanOrEqual(rig.config.cache.maxBytes);
      expect(rig.status(a.l2).entries).toBeLessThan(10);
    });

    it('session: a hit raises the floor', async ({ pair, settle }) => {
      const [a, b] = await pair();
      await b.get('k');
      await a.set('k', 1);
      await settle();
      expect([await b.get('k'), b.token()]).toEqual([1, '1']);
    });

    it('close releases the lease, so a deploy does not slow critical writes', async (rig) => {
      const a = await rig.connect();
      for (const via of ['l1-2', 'db', 'l2-2-1']) {
        const deployed = await join(rig.config, { plugins: rig.plugins, embed: true, via });
        await deployed.get('k');
        await deployed.close();
        await a.set('k', via, { ...CRITICAL, onSilence: 'abort' });
      }
      expect(rig.seen({ type: 'timeout' })).toEqual([]);
    });

    it.virtual('close before the first attach leaves no lease behind', async (rig) => {
      const a = await rig.connect();
      await (await rig.tree.connect({ embed: true })).close();
      await rig.sleep(5);
      expect(await rig.timed(() => a.set('k', 1, CRITICAL))).toBeLessThan(5);
    });

    it.virtual('an application that dies without closing costs one term', async (rig) => {
      const [a, b] = await rig.pair();
      rig.tree.crash(b.l2);
      expect(await rig.timed(() => a.set('k', 1, CRITICAL))).toBeGreaterThan(TERM / 2);
      expect(await rig.timed(() => a.set('k', 2, CRITICAL))).toBeLessThan(5);
    });

    it.virtual('staleness: behind a stalled link the old value goes within a term', async (rig) => {
      const [a, b] = await rig.pair();
      await b.get('k');
      for (const above of [b.l1, 'db']) rig.faults.stall(above, b.l2);
      await a.set('k', 1);
      const isRefused = async () =>
        (await failure(b.get('k', { timeout: 1 }))).code === 'UNAVAILABLE';
      expect(await isRefused()).toBe(false);
      expect(await rig.timed(() => rig.until(isRefused))).toBeLessThan(TERM);
    });
  },
  ['embedded'],
);

// These starve the event loop, so they need real time and must not run beside other tests.
describe.each(TRANSPORTS)('in real time over %s', (transport) => {
  const options = { transport, realTime: true, embed: true, quiet: true, lease: 400 };
  const reads = {
    get: (cache) => cache.get('k', PATIENT),
    getEntry: async (cache) => (await cache.getEntry('k', PATIENT)).value,
    getMany: async (cache) => (await cache.getMany(['k', 'k'], PATIENT))[0],
    getOrSet: (cache) => cache.getOrSet('k', expect.unreachable, PATIENT),
  };

  test('a tight loop of awaited hits still lets timers and fences in', () =>
    withRig(options, async ({ pair }) => {
      const [a, b] = await pair();
      await a.set('k', 'start', CRITICAL);
      for (const [name, read] of Object.entries(reads)) {
        await read(b);
        const write = new Promise((resolve) => setTimeout(resolve, 1)).then(() =>
          a.set('k', name, CRITICAL),
        );
        const deadline = performance.now() + PATIENT.timeout;
        while ((await read(b)) !== name)
          if (performance.now() > deadline) throw new Error('starved');
        await write;
      }
    }));

  test('calls in flight outlive a process that blocks past every lease', () =>
    withRig(options, async ({ connect, committed }) => {
      const a = await connect();
      const writes = range(5).map((value) => a.set('k', value, CRITICAL));
      await new Promise(setImmediate);
      Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 1.2 * options.lease);
      await Promise.all(writes);
      expect([committed('k'), await a.get('k', PATIENT)]).toEqual([range(5), 4]);
    }));
});
