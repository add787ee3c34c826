import { LIMITS } from '@cachetree/core/internal';
import { describe, expect, test } from 'vitest';
import { CRITICAL, everywhere, expectError, keysOf, lower, PATIENT, TERM, withRig } from './rig.ts';

const KB = 1000;
const bytesIn = (rows) => rows.reduce((bytes, { value }) => bytes + (value?.length ?? 0), 0);
const largest = (groups) => Math.max(...groups.map(bytesIn));

async function fill(cache, count, bytes, options) {
  const keys = keysOf(count);
  await Promise.all(keys.map((key) => cache.set(key, 'x'.repeat(bytes), options)));
  return keys;
}

everywhere((it) => {
  it('a reader that keeps up is paced, not refused', { quiet: true }, async ({ connect }) => {
    const a = await connect();
    await a.set('k', 'x'.repeat(100 * KB));
    const values = await a.getMany(Array(1400).fill('k'), PATIENT);
    expect(values.filter(({ length }) => length === 100 * KB)).toHaveLength(1400);
  });
});

// The limits are a hundredth of the real ones, so that the values can be too.
describe.each(['remote', 'embedded'])('%s clients', (kind) => {
  const scaled = (name, script, config = {}) =>
    test(name, () => {
      for (const limit of [
        'replyWindowBytes',
        'modestReplyBytes',
        'bytesPerLoad',
        'bytesPerCommit',
      ]) {
        lower(limit, Math.floor(LIMITS[limit] / 100));
      }
      return withRig({ embed: kind === 'embedded', ...config }, script);
    });

  for (const [name, options] of Object.entries({ plain: undefined, critical: CRITICAL })) {
    scaled(
      `a burst of ${name} reads is loaded in bounded parts`,
      async ({ connect, store, status }) => {
        const a = await connect();
        const values = await a.getMany(await fill(a, 300, 10 * KB), options);
        expect(values.join('')).toHaveLength(300 * 10 * KB);
        expect(largest(store.loads)).toBeLessThan(LIMITS.bytesPerLoad + 10 * KB);
        expect([status('db').pending, status(a.l2).pending, status(a.l2).reads]).toEqual([
          0, 0, 300,
        ]);
      },
    );
  }

  scaled("another client's smaller read does not wait behind the burst", async (rig) => {
    const [a, b] = [await rig.connect(), await rig.connect()];
    const keys = await fill(a, 300, 10 * KB);
    await a.set('small', 'x'.repeat(500));
    rig.store.before = () => rig.sleep(5);
    const burst = rig.timed(() => a.getMany(keys));
    await rig.sleep(50);
    const smallMs = await rig.timed(() => b.get('small'));
    expect(smallMs).toBeLessThan((await burst) / 10);
  });

  scaled(
    'a reader that stalls is sent one window, and costs nothing once it is gone',
    async (rig) => {
      const a = await rig.connect();
      const keys = await fill(a, 100, 10 * KB);
      await a.getMany(keys);
      rig.faults.stall(a.l2, a.id, { oneWay: true, duration: TERM });
      const sentBefore = rig.seen({ type: 'send', node: a.l2, message: { type: 'value' } }).length;
      const reads = Promise.all(keys.map((key) => a.getEntry(key)));
      await rig.sleep(TERM / 4);
      const sent = rig.seen({ type: 'send', node: a.l2, message: { type: 'value' } }).length;
      expect((sent - sentBefore) * 10 * KB).toBeLessThan(LIMITS.replyWindowBytes + 10 * KB);
      expect(await reads).toHaveLength(100);
      await rig.settle();
    },
  );

  scaled('a read that waited for room sees what was written meanwhile', async (rig) => {
    const [a, b] = await rig.pair();
    const keys = await fill(a, 100, 10 * KB);
    rig.store.before = () => rig.sleep(5);
    const reads = a.getMany(keys);
    await rig.sleep(20);
    await b.set('k50', 'y'.repeat(40 * KB), CRITICAL);
    expect((await reads)[50][0]).toBe('y');
    expect((await a.get('k50'))[0]).toBe('y');
  });

  scaled('a new read does not wait behind a burst that was given up', async (rig) => {
    const a = await rig.connect();
    const keys = await fill(a, 400, 10 * KB);
    rig.store.before = () => rig.sleep(5);
    await expectError(a.getMany(keys.slice(1), { timeout: 50 }), 'UNAVAILABLE');
    const newMs = await rig.timed(() => a.get('k0'));
    expect(newMs).toBeLessThan(
      (await rig.timed(() => rig.until(() => !rig.status('db').pending))) / 10,
    );
  });

  scaled('an L2 that is kept busy with large updates still goes home', async (rig) => {
    const [a, b] = await rig.pair();
    rig.tree.crash(a.l1);
    await rig.until(() => rig.status(a.l2).parent === 'db');
    await rig.tree.recover(a.l1);
    for (let write = 0; write < 20; write++)
      await Promise.all([b.set('k', 'x'.repeat(20 * KB)), rig.sleep(TERM / 20)]);
    expect(rig.status(a.l2).parent).toBe(a.l1);
  });

  scaled(
    "another client's write does not wait behind the deletion of large values",
    async (rig) => {
      const [a, b] = await rig.pair();
      const keys = await fill(a, 100, 20 * KB);
      await b.set('small', 1);
      const deletions = Promise.all(keys.map((key) => a.delete(key)));
      rig.store.before = () => rig.sleep(5);
      await rig.sleep(1);
      expect((await b.set('small', 2)).version).toBeLessThan(120);
      expect((await deletions).map(({ version }) => version)).toSatisfy((versions) =>
        versions.every((version, at) => at === 0 || version > versions[at - 1]),
      );
    },
  );

  const drops = {
    expire: (rig) => rig.sleep(2 * TERM),
    'expire while the database is down, and are read': async (rig, a, keys) => {
      rig.tree.crash('db', { recoverAfter: TERM });
      await rig.sleep(TERM);
      expect(await a.getMany(keys)).toEqual(keys.map(() => undefined));
    },
    'are deleted': (rig, a, keys) => Promise.all(keys.map((key) => a.delete(key))),
    'are replaced': (rig, a, keys) => Promise.all(keys.map((key) => a.set(key, 0))),
    'are replaced on a condition': (rig, a, keys) =>
      Promise.all(keys.map((key, at) => a.set(key, 0, { ifVersion: at + 1 }))),
  };
  for (const [name, drop] of Object.entries(drops)) {
    scaled(`large values that ${name} are not fetched, and go in bounded commits`, async (rig) => {
      const a = await rig.connect();
      const keys = await fill(a, 100, 20 * KB, { ttl: TERM / 2 });
      const filled = rig.store.groups.length;
      await drop(rig, a, keys);
      const sizes = rig.store.groups.slice(filled).map(({ rows }) => rows.length);
      expect(rig.status('db').position).toBe(200);
      expect(Math.max(...sizes) * 20 * KB).toBeLessThan(LIMITS.bytesPerCommit);
      expect(largest(rig.store.loads)).toBe(0);
    });
  }
});

test('timers run while a mass of keys expires', () =>
  withRig(
    { realTime: true, quiet: true, lease: TERM, shape: { l1: 1, l2PerL1: 0 } },
    async (rig) => {
      lower('expiredPerSweep', 4);
      const a = await rig.connect('l1-1');
      await fill(a, 2000, 1, { ttl: '1h', ...PATIENT });
      rig.faults.stepClock('db', 2 * 3_600_000);
      const positions = new Set();
      await rig.until(() => positions.add(rig.status('db').position).has(4000));
      expect([...positions].filter((position) => position > 2000 && position < 4000)).not.toEqual(
        [],
      );
    },
  ));
