import { LIMITS } from '@cachetree/core/internal';
import { describe, expect, test } from 'vitest';
import {
  CRITICAL,
  everywhere,
  expectError,
  failure,
  keysOf,
  lower,
  PATIENT,
  range,
  SHORT_LEASE,
  TERM,
  withRig,
} from './rig.ts';

/** With its quotes, this is the largest value. */
const LARGEST = 'x'.repeat(LIMITS.valueBytes - 2);

everywhere((it) => {
  it(
    'maxEntries drops the least recently read, which an update does not refresh',
    { cache: { maxEntries: 3 } },
    async (rig) => {
      const a = await rig.connect();
      for (const key of ['a', 'b', 'c', 'a']) await a.get(key);
      await a.set('b', 1);
      await a.get('d');
      expect(Object.keys(await rig.held(a.l2)).sort()).toEqual(['a', 'c', 'd']);
    },
  );

  it(
    'maxBytes bounds a cache, and a larger value only passes through',
    { cache: { maxBytes: '64kb' } },
    async (rig) => {
      const a = await rig.connect();
      const keys = keysOf(40);
      await Promise.all(keys.map((key) => a.set(key, 'x'.repeat(4000))));
      await a.getMany(keys);
      const before = await rig.held(a.l2);
      expect(before).toHaveProperty('k39');
      expect(Object.keys(before).length * 4000).toBeLessThan(rig.config.cache.maxBytes);
      await a.set('k39', LARGEST);
      expect((await a.get('k39')) === LARGEST).toBe(true);
      delete before.k39;
      expect(await rig.held(a.l2)).toEqual(before);
    },
  );

  it(
    'maxAge drops a copy, read or not, and keeps the key',
    { ...SHORT_LEASE, cache: { maxAge: '100ms' } },
    async (rig) => {
      const a = await rig.connect();
      await a.set('k', 1, PATIENT);
      await a.get('k', PATIENT);
      await rig.until(() => rig.status(a.l2).entries + rig.status(a.l1).entries === 0);
      expect(await a.getEntry('k', PATIENT)).toMatchObject({ value: 1, source: 'db' });
    },
  );

  it.virtual(
    'maxAge counts from the fill, not from the last hit',
    { cache: { maxAge: 100 } },
    async (rig) => {
      const a = await rig.connect();
      await a.set('k', 1);
      const sources = [];
      for (let read = 0; read < 4; read++) {
        sources.push((await a.getEntry('k')).source);
        await rig.sleep(40);
      }
      expect(sources).toEqual(['db', 'l2', 'l2', 'db']);
    },
  );

  it('rule 21: a child that hangs holds up neither its parent nor its sibling', async (rig) => {
    const [hung, sibling] = [await rig.connect('l2-1-1'), await rig.connect('l2-1-2')];
    await hung.get('k');
    const pause = rig.faults.pause(hung.l2);
    for (const value of range(20)) {
      await sibling.set('k', value);
      expect(await sibling.get('k')).toBe(value);
    }
    pause.end();
    await rig.settle();
    expect(await hung.get('k')).toBe(19);
  });
});

// Reaching these takes much work, and they belong to the roles, so one transport will do.
describe('limits', () => {
  const limit = (name, script, config = {}) =>
    test(name, () => withRig({ quiet: true, shape: { l1: 1, l2PerL1: 2 }, ...config }, script));
  const tally = (outcomes) => outcomes.filter(({ code }) => code === 'OVERLOADED').length;

  limit('callsPerClient', async ({ connect }) => {
    const a = await connect();
    const reads = range(LIMITS.callsPerClient).map(() => a.get('k'));
    await expectError(a.set('k', 1), 'OVERLOADED', /65536 calls/);
    await Promise.all(reads);
    expect(await a.set('k', 1)).toEqual({ version: 1 });
  });

  limit('callsPerClient does not limit the keys of one getMany', async ({ connect }) => {
    const a = await connect();
    await a.set('last', 1);
    const values = await a.getMany([...Array(LIMITS.callsPerClient).fill('k'), 'last']);
    expect([values.length, values.at(-1)]).toEqual([LIMITS.callsPerClient + 1, 1]);
  });

  limit('writeBytesPerClient, and bytesPerCommit', async ({ connect, store }) => {
    const a = await connect();
    const outcomes = await Promise.all(
      range(18).map((at) => failure(a.set(`k${at}`, 'é'.repeat(2 ** 21 - 1)))),
    );
    expect([tally(outcomes), outcomes[17].message]).toEqual([2, expect.stringMatching(/64 MiB/)]);
    expect(Math.max(...store.groups.map(({ rows }) => rows.length))).toBe(4);
    expect(await a.set('k', LARGEST)).toEqual({ version: 17 });
  });

  limit('bytesPerCommit, for writes that replace each other', async ({ connect, store }) => {
    const a = await connect();
    const values = range(14).map((at) => `${at}`.padEnd(2 ** 21));
    await Promise.all(values.map((value) => a.set('k', value)));
    const sizes = store.groups.map(({ rows }) => rows.map(({ value }) => value).join('').length);
    expect(Math.max(...store.groups.map(({ rows }) => rows.length))).toBeGreaterThan(4);
    expect(Math.max(...sizes)).toBeLessThanOrEqual(LIMITS.bytesPerCommit);
    expect((await a.get('k', { critical: true })) === values.at(-1)).toBe(true);
  });

  limit('watchesPerClient', async ({ connect, until }) => {
    const a = await connect();
    lower('watchesPerClient', 1000);
    const errors = [];
    const watch = () => a.watch('k').subscribe({ error: ({ code }) => errors.push(code) });
    const [first] = range(LIMITS.watchesPerClient + 1).map(watch);
    await until(() => errors.length > 0);
    first.unsubscribe();
    watch();
    await a.get('k');
    expect(errors).toEqual(['OVERLOADED']);
  });

  limit('abandonedWrites', async ({ connect, tree }) => {
    const a = await connect();
    tree.crash('l2-1-2');
    const slow = a.set('k', 'slow', CRITICAL);
    await Promise.all(
      range(LIMITS.abandonedWrites).map(() => failure(a.set('k', 1, { timeout: 5 }))),
    );
    await expectError(a.set('other', 1), 'OVERLOADED', /given up 1024/);
    await slow;
    await a.set('other', 1);
  });

  limit('fences: critical writes past the limit wait their turn', async (rig) => {
    const a = await rig.connect();
    const pause = rig.faults.pause('l2-1-2');
    const writes = keysOf(LIMITS.fences + 100).map((key) => a.set(key, 1, CRITICAL));
    await rig.until(() => rig.status('db').pending === writes.length);
    expect(rig.status('db').fences).toBe(LIMITS.fences);
    pause.end();
    await Promise.all(writes);
  });

  limit('catchUpBytes: a child that missed too much starts cold', async (rig) => {
    const [a, b] = [await rig.connect('l2-1-1'), await rig.connect('l2-1-2')];
    await b.get('unchanged');
    const cuts = rig.isolate(b);
    await Promise.all(keysOf(1100, 'k'.repeat(1000)).map((key) => a.set(key, 1)));
    for (const cut of cuts) cut.end();
    await rig.settle();
    expect(rig.seen({ type: 'attach', node: b.l2 })).toMatchObject([{ cache: 'cold' }]);
    expect(await rig.held(b.l2)).toStrictEqual({});
  });

  limit(
    'unreceivedBytesPerChild: a child that lags loses its link, and catches up',
    async (rig) => {
      const [a, b] = [await rig.connect('l2-1-1'), await rig.connect('l2-1-2')];
      await b.get('k');
      const pause = rig.faults.pause(b.l2);
      for (let write = 0; write < 33; write++) await a.set('k', LARGEST);
      await a.set('k', 'last');
      expect(rig.seen({ type: 'link-end', node: 'l1-1' })).toMatchObject([
        { peer: b.l2, reason: 'overloaded' },
      ]);
      pause.end();
      await rig.settle();
      expect(await b.get('k')).toBe('last');
    },
  );

  limit(
    'a caller that retries a refusal at once does not starve the replies',
    async (rig) => {
      const a = await rig.connect();
      lower('writeBytesPerClient', 100);
      const first = a.set('k', 'x'.repeat(90));
      let tries = 0;
      const retry = () => a.set('k', 'y'.repeat(90)).catch(() => ++tries < 100_000 && retry());
      expect(await Promise.all([first, retry()])).toEqual([{ version: 1 }, { version: 2 }]);
    },
    { realTime: true },
  );

  limit('many getMany at once share the room for calls', async ({ connect }) => {
    const a = await connect();
    const lists = await Promise.all(range(80).map(() => a.getMany(Array(1000).fill('k'))));
    expect(lists.flat()).toHaveLength(80_000);
  });

  limit('readBytesPerNode: long keys count', async (rig) => {
    const a = await rig.connect();
    lower('readBytesPerNode', 10_000);
    const outcomes = await Promise.all(
      keysOf(12, 'k'.repeat(1000)).map((key) => failure(a.get(key))),
    );
    expect(tally(outcomes)).toBe(2);
  });

  limit('requestsPerNode: reads past it are refused, and the node lives on', async (rig) => {
    const clients = await Promise.all(range(5).map(() => rig.connect()));
    const pause = rig.faults.pause('db');
    lower('requestsPerNode', 1000);
    const keys = Array(LIMITS.requestsPerNode / 4).fill('k');
    const reads = clients.slice(1).map((cache) => Promise.all(keys.map((key) => cache.get(key))));
    await rig.until(() => rig.status('l2-1-1').pending === LIMITS.requestsPerNode);
    await expectError(clients[0].get('k'), 'OVERLOADED', /1000 reads/);
    pause.end();
    await Promise.all(reads);
    await clients[0].set('k', 1);
  });

  limit('writeBytesPerNode: a write past it ends its link, and is not committed', async (rig) => {
    const clients = await Promise.all(range(5).map(() => rig.connect()));
    lower('writeBytesPerNode', 8 * LIMITS.valueBytes);
    const pause = rig.faults.pause('l1-1');
    const writes = clients
      .slice(1)
      .flatMap((cache) => range(2).map(() => failure(cache.set('k', LARGEST))));
    await rig.until(() => rig.status('l2-1-1').pending === 8);
    await expectError(clients[0].set('late', 1), 'OUTCOME_UNKNOWN', /too many/);
    pause.end();
    await Promise.all(writes);
    expect(await clients[0].set('late', 2, { ifVersion: 0 })).toEqual({ version: 9 });
  });

  limit(
    'linksPerParent: one more client is told why',
    async ({ tree, sleep }) => {
      lower('linksPerParent', 50);
      await Promise.all(range(LIMITS.linksPerParent).map(() => tree.connect()));
      await sleep(5);
      const extra = await tree.connect();
      await expectError(extra.get('k', { timeout: TERM / 100 }), 'UNAVAILABLE', /limit of links/);
    },
    { shape: { l1: 1, l2PerL1: 1 } },
  );

  limit(
    'a write waits ten minutes at most',
    async ({ connect, tree, timed }) => {
      const a = await connect();
      tree.crash('db');
      const write = () =>
        expectError(a.set('k', 1, { timeout: '1h' }), 'OUTCOME_UNKNOWN', /600000 ms/);
      expect(await timed(write)).toBeCloseTo(600_000, 0);
    },
    { lease: '1 min' },
  );
});
