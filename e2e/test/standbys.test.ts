import { describe, expect, test } from 'vitest';
import { CRITICAL, everywhere, keysOf, lower, PATIENT, SHORT_LEASE, TERM, withRig } from './rig.ts';

const PAIR = { shape: { l1: 2, l2PerL1: 1, standbys: 1 }, ...SHORT_LEASE };
const TRIO = { shape: { l1: 2, l2PerL1: 1, standbys: 2 }, ...SHORT_LEASE };
const owners = ({ seen }) => seen({ type: 'epoch' }).map(({ node }) => node);
const attaches = ({ seen }, cache) => seen({ type: 'attach', cache }).length;

async function warmUp(rig, cache, keys) {
  await Promise.all(keys.map((key) => cache.set(key, 'old', PATIENT)));
  await cache.getMany(keys, PATIENT);
  await rig.until(() => rig.status('l1-2').position === rig.status('db').position);
}

everywhere((it) => {
  it('rule 30: a standby takes over from an owner that crashes', PAIR, async (rig) => {
    const [a, b] = await rig.pair();
    await a.set('k', 1, PATIENT);
    expect((await rig.tree.snapshot())['db-2']).toMatchObject({ up: true, standby: true });
    rig.tree.crash('db');
    await a.set('k', 2, PATIENT);
    expect(await b.get('k', CRITICAL)).toBe(2);
    expect(owners(rig)).toEqual(['db-2']);

    await rig.tree.recover('db');
    expect((await rig.tree.snapshot()).db).toMatchObject({ up: true, standby: true });
    rig.tree.crash('db-2');
    await b.set('k', 3, CRITICAL);
    expect(await a.get('k', PATIENT)).toBe(3);
    expect(rig.committed('k')).toEqual([1, 2, 3]);
  });

  it.virtual('rule 30: writes pause for less than a term after a crash', TRIO, async (rig) => {
    const a = await rig.connect();
    rig.tree.crash('db-2');
    rig.tree.crash('db');
    expect(await rig.timed(() => a.set('k', 1))).toBeLessThan(0.6 * TERM);
    expect(rig.status('l1-1').parent).toBe('db-3');
  });

  it.virtual('rule 30: and for an eighth of one after a graceful stop', TRIO, async (rig) => {
    const a = await rig.connect();
    const stopped = rig.tree.node('db').stop();
    expect(await rig.timed(() => a.set('k', 1))).toBeLessThan(TERM / 8);
    await stopped;
  });

  it.virtual(
    'rule 30: a paused owner is deposed, and wakes to serve nothing',
    PAIR,
    async (rig) => {
      const [a, direct] = [await rig.connect(), await rig.connect('db', { embed: false })];
      await a.set('k', 'old');
      const pause = rig.faults.pause('db');
      const stranded = direct.get('k');
      expect(await rig.timed(() => a.set('k', 'new'))).toBeLessThan(2 * TERM);
      expect(await stranded).toBeDefined();
      expect((await rig.tree.snapshot()).db.up).toBe(false);
      pause.end();
      expect(await direct.get('k')).toBe('new');
      await rig.sleep(4 * TERM);
      expect(owners(rig)).toEqual(['db-2']);
      expect((await rig.tree.snapshot()).db.standby).toBe(true);
    },
  );

  it.virtual('rule 30: a standby leaves alone an owner that it cannot reach', PAIR, async (rig) => {
    rig.faults.cut('db', 'db-2');
    await rig.sleep(10 * TERM);
    expect(owners(rig)).toEqual([]);
  });

  it.virtual("rule 10: a new owner outwaits the old one's leases", PAIR, async (rig) => {
    const [a, b] = await rig.pair();
    await a.set('k', 'old');
    await b.get('k');
    rig.isolate(b);
    rig.faults.cut('db-2', b.l2);
    await rig.tree.node('db').stop();
    await a.set('k', 'new', CRITICAL);
    expect(rig.status(b.l2).leaseLeftMs).toBe(0);
  });

  it.virtual('rule 31: caches keep all but what changed, published or not', PAIR, async (rig) => {
    const [a, b] = await rig.pair();
    await warmUp(rig, b, ['kept', 'changed']);
    await b.getOrSet('tagged', () => 'old', { tags: ['t'] });
    rig.faults.cut('db', 'l1-2');
    await a.invalidate('t');
    rig.store.breaks = 'after';
    await a.set('changed', 'new');
    await rig.until(() => rig.status(b.l2).position === rig.status('l1-1').position);
    expect(await rig.held(b.l2)).toEqual({ kept: 'old' });
    expect(attaches(rig, 'cold')).toBe(0);
  });

  it.virtual('rule 31: also through epochs in which nothing was written', PAIR, async (rig) => {
    const a = await rig.connect();
    await warmUp(rig, a, ['k']);
    for (const owner of ['db', 'db-2', 'db']) {
      rig.tree.crash(owner, { recoverAfter: TERM });
      await rig.sleep(2 * TERM);
    }
    expect(owners(rig)).toEqual(['db-2', 'db', 'db-2']);
    expect(await rig.held(a.l2)).toEqual({ k: 'old' });
  });

  it.virtual('rule 31: a cache flushes when the store is another', PAIR, async (rig) => {
    const a = await rig.connect();
    await warmUp(rig, a, ['k']);
    rig.tree.crash('db-2');
    rig.tree.crash('db');
    rig.store.replace();
    await rig.tree.recover('db-2');
    await a.set('other', 1);
    expect(await rig.held(a.l2)).toEqual({});
  });

  it(
    'a flat tree serves its clients from the owner',
    { ...PAIR, shape: { l1: 0, standbys: 1 } },
    async (rig) => {
      const [a, b] = [await rig.connect('db'), await rig.connect('db-2')];
      await a.set('k', 1, PATIENT);
      expect(await b.get('k', PATIENT)).toBe(1);
      rig.tree.crash('db');
      await a.set('k', 2, CRITICAL);
      expect(await b.get('k', PATIENT)).toBe(2);
    },
  );
});

describe('the stored log', () => {
  test('stays within its bound, and still serves a cache that was up to date', () =>
    withRig(PAIR, async (rig) => {
      lower('storedLogBytes', 8192);
      const a = await rig.connect();
      await warmUp(rig, a, ['kept']);
      for (const key of keysOf(100)) await a.set(key, 1);
      rig.tree.crash('db');
      await a.set('k', 1);
      expect(rig.tree.node('db-2').session.store.log.length).toBeLessThanOrEqual(17);
      expect(await rig.held(a.l2)).toEqual({ kept: 'old' });
    }));

  test('flushes a cache that missed a commit with too many names to log', () =>
    withRig(PAIR, async (rig) => {
      lower('catchUpBytes', 200);
      const [a, b] = await rig.pair();
      await warmUp(rig, b, ['kept', 'k7']);
      rig.store.breaks = 'after';
      await Promise.all(keysOf(100).map((key) => a.set(key, 'new')));
      await rig.sleep(TERM);
      expect(await rig.held(b.l2)).toEqual({});
    }));
});

test('a store that cannot stand by is tried again and again', () =>
  withRig(PAIR, async (rig) => {
    const a = await rig.connect();
    rig.tree.crash('db-2');
    rig.store.standBy = undefined;
    await rig.tree.recover('db-2');
    await rig.sleep(TERM);
    rig.tree.crash('db');
    await a.set('k', 1);
    expect(owners(rig)).toEqual(['db-2']);
  }));
