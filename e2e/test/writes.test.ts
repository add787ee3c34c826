import { connect as join, parseConfig } from '@cachetree/core';
import { EventBus, serveNode } from '@cachetree/core/internal';
import { memory, virtualClock } from '@cachetree/transport-memory';
import { expect, test } from 'vitest';
import { fickleStore } from './fickle-store.ts';
import {
  CRITICAL,
  everywhere,
  expectError,
  failure,
  gate,
  keysOf,
  PATIENT,
  range,
  SHORT_LEASE,
  TERM,
} from './rig.ts';

/** Holds the store's next call of this name until `release`. */
function holdNext(store, name) {
  const [reached, released] = [gate(), gate()];
  store.before = (call) => {
    if (call !== name) return undefined;
    store.before = undefined;
    reached.open();
    return released.opened;
  };
  return { reached: reached.opened, release: released.open };
}

everywhere((it) => {
  it("rule 16: one client's writes of a key commit in the order of the calls", async (rig) => {
    const a = await rig.connect();
    const values = range(60).map((value) => (value % 7 === 3 ? null : value));
    const writes = values.map((value, index) => {
      const options = { critical: index % 3 === 0 };
      return value === null ? a.delete('k', options) : a.set('k', value, options);
    });
    const versions = (await Promise.all(writes)).map(({ version }) => version - 1);
    expect([rig.committed('k'), versions]).toEqual([values, range(60)]);
  });

  for (const level of ['l2', 'l1', 'db']) {
    it(
      `rule 16: un-awaited writes commit once and in order through a crash of the ${level}`,
      SHORT_LEASE,
      async (rig) => {
        const a = await rig.connect();
        const node = a[level] ?? 'db';
        const point = { node, message: 'written', when: 'sending', sent: 5, recoverAfter: 50 };
        const crash = rig.faults.crashAt(point);
        const write = (value) => a.set('k', value, { ...PATIENT, critical: value === 25 });
        const writes = range(20).map(write);
        await rig.until(() => crash.fired);
        writes.push(...range(40).slice(20).map(write));
        const versions = (await Promise.all(writes)).map(({ version }) => version - 1);
        expect([rig.committed('k'), versions]).toEqual([range(40), range(40)]);
        expect(rig.seen({ type: 'retry' })).not.toEqual([]);
      },
    );
  }

  it(
    'rule 16: a retry gets its first verdict, though the key has changed',
    SHORT_LEASE,
    async (rig) => {
      const [a, b] = await rig.pair();
      await b.set('taken', 1, PATIENT);
      const cut = rig.faults.cut(a.l1, a.l2, { oneWay: true });
      const fallback = rig.faults.cut('db', a.l2);
      const created = a.set('free', 'a', { ifVersion: 0, ...PATIENT });
      const refused = failure(a.set('taken', 'a', { ifVersion: 0, ...PATIENT }));
      await rig.until(() => rig.committed('free').length > 0);
      await b.delete('taken', PATIENT);
      rig.tree.crash('db', { recoverAfter: 10 });
      for (const fault of [cut, fallback]) fault.end();
      expect([await created, (await refused).code]).toEqual([{ version: 2 }, 'CONFLICT']);
      expect([rig.committed('free'), rig.committed('taken')]).toEqual([['a'], [1, null]]);
    },
  );

  it.virtual(
    'rule 16: a write that was given up does not commit after a later one',
    async (rig) => {
      const a = await rig.connect();
      rig.tree.crash('l2-2-2');
      await expectError(a.set('k', 'given up', { critical: true, timeout: 50 }), 'OUTCOME_UNKNOWN');
      await a.set('other', 'later');
      await rig.sleep(2 * TERM);
      expect(rig.seen({ type: 'given-up', key: 'k' })).toHaveLength(1);
      expect([rig.committed('k'), rig.status('db').fences]).toEqual([[], 0]);
    },
  );

  it('rule 17: nothing is confirmed or published before it is durable', async (rig) => {
    const a = await rig.connect();
    await a.get('k');
    const commit = holdNext(rig.store, 'commit');
    let isConfirmed = false;
    const write = a.set('k', 1).then(() => (isConfirmed = true));
    await commit.reached;
    await rig.sleep(20);
    expect([isConfirmed, await a.get('k')]).toEqual([false, undefined]);
    expect(rig.seen({ type: 'send', message: { type: 'update' } })).toEqual([]);
    commit.release();
    await write;
  });

  it('rule 17: writes that wait commit as one group', async (rig) => {
    const [a, b] = await rig.pair();
    await b.set('known', 1);
    const commit = holdNext(rig.store, 'commit');
    const writes = [a.set('first', 1)];
    await commit.reached;
    writes.push(...keysOf(50).map((key, index) => [a, b][index % 2].set(key, 1)));
    await rig.until(() => rig.status('db').pending === 51);
    commit.release();
    await Promise.all(writes);
    expect(rig.store.groups.map(({ rows }) => rows.length)).toEqual([1, 1, 50]);
  });

  it('rule 17: a slow fill is not overtaken by a write', async (rig) => {
    const [a, b] = await rig.pair();
    await a.set('k', 'old');
    const load = holdNext(rig.store, 'load');
    const read = b.get('k');
    await load.reached;
    const write = a.set('k', 'new');
    await rig.until(() => rig.status('db').pending === 2);
    load.release();
    await Promise.all([read, write]);
    await rig.settle();
    expect(await rig.held(b.l2)).toEqual({ k: 'new' });
  });

  it('rule 17: a store that refuses gives errors, and service resumes', async (rig) => {
    const a = await rig.connect();
    await a.set('k', 1);
    rig.store.refusal = 'the disk is full';
    for (const options of [{}, CRITICAL]) {
      await expectError(a.set('k', 2, options), 'UNAVAILABLE', /the disk is full/);
      await expectError(a.delete('k', options), 'UNAVAILABLE', /the disk is full/);
    }
    await expectError(
      a.getOrSet('other', () => 1),
      'UNAVAILABLE',
      /the disk is full/,
    );
    expect(await a.get('k')).toBe(1);
    rig.store.refusal = undefined;
    expect(await a.set('k', 3, CRITICAL)).toEqual({ version: 2 });
    await rig.settle();
  });

  it('rule 17: a refusal of a resent write is an unknown outcome', async (rig) => {
    const a = await rig.connect();
    rig.store.refusal = 'the disk is full';
    const drop = rig.faults.drop({ node: a.l2, message: 'written' });
    const write = failure(a.set('k', 1));
    await rig.until(() => drop.fired);
    await a.get('makes the gap show');
    expect((await write).code).toBe('OUTCOME_UNKNOWN');
  });

  for (const moment of ['before', 'after']) {
    it(
      `rule 17: a commit lost ${moment} it is durable counts once, in a new epoch`,
      SHORT_LEASE,
      async (rig) => {
        const [a, b] = await rig.pair();
        await b.get('k', PATIENT);
        rig.store.breaks = moment;
        expect(await a.set('k', 1, PATIENT)).toEqual({ version: 1 });
        await rig.settle();
        expect([rig.committed('k'), await b.get('k', PATIENT)]).toEqual([[1], 1]);
        expect(rig.seen({ type: 'epoch' })).toHaveLength(1);
      },
    );
  }

  it(
    'rule 18: a database that loses its store stops, until it has it again',
    SHORT_LEASE,
    async (rig) => {
      const a = await rig.connect();
      await a.set('k', 1, PATIENT);
      await a.get('k', PATIENT);
      rig.store.isTaken = true;
      await rig.until(() => rig.status(a.l2).leaseLeftMs === 0);
      await expectError(a.get('k', { timeout: 50 }), 'UNAVAILABLE');
      rig.store.isTaken = false;
      expect(await a.get('k', PATIENT)).toBe(1);
    },
  );

  it.virtual('rule 18: no lease runs a term past the last check of ownership', async (rig) => {
    const a = await rig.connect();
    await a.get('k');
    const check = holdNext(rig.store, 'confirm');
    await check.reached;
    await rig.sleep((7 / 8) * TERM);
    expect(rig.status(a.l2)).toMatchObject({ parent: a.l1, leaseLeftMs: 0 });
    check.release();
    expect(await a.get('k')).toBeUndefined();
  });
});

test('rule 10: a lease lowered across restarts still outwaits the longer one', async () => {
  const clock = virtualClock();
  const plugins = [memory({ seed: 1, clock }), fickleStore()];
  const configOf = (lease) =>
    parseConfig({ lease, nodes: { db: { address: 'tcp://127.0.0.1:7400' } } });
  const serve = (lease) => serveNode(configOf(lease), 'db', { plugins, bus: new EventBus() });
  const timeCriticalWrite = async () => {
    const client = await join(configOf(TERM), { plugins });
    const start = clock.now();
    await client.set('k', 1, CRITICAL);
    await client.close();
    return clock.now() - start;
  };
  await clock.run(async () => {
    // The second run is too short to outwait the first, so it must pass the longer lease on.
    for (const lease of [10 * TERM, TERM]) {
      const database = await serve(lease);
      await clock.sleep(TERM);
      await database.stop();
    }
    let database = await serve(TERM);
    expect(await timeCriticalWrite()).toBeGreaterThanOrEqual(9 * TERM);
    await clock.sleep(TERM);
    await database.stop();
    database = await serve(TERM);
    expect(await timeCriticalWrite()).toBeCloseTo(TERM, -1);
    await database.stop();
  });
});
