import { expect } from 'vitest';
import {
  CRITICAL,
  everywhere,
  expectError,
  onBothTransports,
  PATIENT,
  SHORT_LEASE,
  TERM,
  TWO_L2S,
} from './rig.ts';

const CACHES = ['l1-1', 'l1-2', 'l2-1-1', 'l2-1-2', 'l2-2-1', 'l2-2-2'];

everywhere((it) => {
  it('rule 1: one counter orders all writes, and absence is cached', async (rig) => {
    const [a, b] = await rig.pair();
    const results = [await a.set('x', 1), await b.set('y', 1), await a.delete('never set')];
    expect(results.map(({ version }) => version)).toEqual([1, 2, 3]);
    await a.get('absent');
    await a.get('absent');
    expect(rig.received(a.l1, 'read', 'absent')).toHaveLength(1);
  });

  it('a write changes no cache that did not hold the key', async (rig) => {
    const [a, b] = await rig.pair();
    await b.get('k');
    for (const critical of [false, true]) {
      await a.set('k', critical, { critical });
      await rig.settle();
      for (const node of new Set([...CACHES, a.l2, b.l2])) {
        const holds = node === b.l1 || node === b.l2;
        expect(await rig.held(node), node).toStrictEqual(holds ? { k: critical } : {});
      }
    }
  });

  it('rule 2: a confirmation arrives after its update', async (rig) => {
    const a = await rig.connect();
    await a.get('k');
    await a.set('k', 1);
    const order = rig.received(a.l2, undefined, 'k').map(({ message }) => message.type);
    expect(order.slice(-2)).toEqual(['update', 'written']);
    expect(await a.getEntry('k')).toMatchObject({ value: 1, source: 'l2' });
  });

  it('rules 3 and 4: a gap ends a link, and the child comes back warm', async (rig) => {
    const [a, b] = await rig.pair();
    await Promise.all([a.set('kept', 1), a.set('changed', 1)]);
    await rig.settle();
    await b.getMany(['kept', 'changed']);
    rig.faults.drop({ node: b.l2, message: 'update', key: 'changed' });
    await a.set('changed', 2);
    await a.set('next', 1);
    await rig.settle();
    expect(rig.seen({ type: 'link-end', node: b.l2, reason: 'gap' })).toHaveLength(1);
    expect(await rig.held(b.l2)).toStrictEqual({ kept: 1 });
    expect(await b.get('changed')).toBe(2);
  });

  it.virtual('rule 3: silence ends a link after half a term', async (rig) => {
    const a = await rig.connect();
    rig.faults.cut(a.l1, a.l2);
    const took = await rig.timed(() => rig.until(() => rig.status(a.l2).parent !== a.l1));
    expect(took).toBeGreaterThanOrEqual((3 / 8) * TERM);
    expect(took).toBeLessThan(TERM / 2 + 2);
  });

  it('rule 4: a new epoch flushes every cache', SHORT_LEASE, async (rig) => {
    const a = await rig.connect();
    await a.set('k', 1);
    await a.get('k');
    rig.tree.crash('db');
    await rig.tree.recover('db');
    await rig.settle();
    expect([await rig.held(a.l1), await rig.held(a.l2)]).toStrictEqual([{}, {}]);
    expect(await a.get('k', PATIENT)).toBe(1);
  });

  it.virtual("rule 5: an L1 that loses its link ends its children's", async (rig) => {
    const [a, b] = await rig.pair();
    rig.faults.drop({ node: b.l1, message: 'update' });
    await a.set('k', 1);
    await rig.settle();
    expect(rig.seen({ type: 'link-end', node: b.l2, reason: 'parent-lost' })).toHaveLength(1);
  });

  it(
    'rule 6: with every L1 down calls succeed, and L2s go home later',
    SHORT_LEASE,
    async (rig) => {
      const [a, b] = await rig.pair();
      for (const l1 of [a.l1, b.l1]) rig.tree.crash(l1);
      // These leave for a dead L1, so they succeed only if they are resent.
      await Promise.all([a.set('x', 1, PATIENT), b.get('y', PATIENT)]);
      await a.set('y', 2, CRITICAL);
      expect(await b.getMany(['x', 'y'], PATIENT)).toEqual([1, 2]);
      await b.delete('x', CRITICAL);
      expect(await a.get('x', CRITICAL)).toBeUndefined();
      await Promise.all([a.l1, b.l1].map((l1) => rig.tree.recover(l1)));
      await rig.until(() => rig.status(a.l2).parent === a.l1 && rig.status(b.l2).parent === b.l1);
    },
  );

  it(
    'rule 6: the tree recovers after every cache has crashed at once',
    SHORT_LEASE,
    async (rig) => {
      const [a, b] = await rig.pair();
      await a.set('k', 1);
      await a.get('k');
      for (const node of new Set([...CACHES, a.l2, b.l2]))
        rig.tree.crash(node, { recoverAfter: 100 });
      const during = b.set('during', 1, PATIENT);
      await rig.settle();
      expect(await rig.held(a.l2)).toStrictEqual({});
      await during;
      await b.set('k', 2, CRITICAL);
      expect(await a.getMany(['k', 'during'], PATIENT)).toEqual([2, 1]);
    },
  );

  it.virtual('rule 7: a cache answers while its lease runs, and no longer', async (rig) => {
    const a = await rig.connect();
    await a.set('k', 1);
    await a.get('k');
    await rig.sleep(8 * TERM);
    const renewals = rig.seen({ type: 'send', node: a.l2, message: { type: 'renew' } });
    expect(renewals.at(-1).at - renewals.at(-2).at).toBeCloseTo(TERM / 8, 0);
    for (const l2 of new Set([a.l2, 'l2-1-2', 'l2-2-1', 'l2-2-2'])) {
      rig.isolate({ l2, l1: l2.startsWith('l2-2') ? 'l1-2' : 'l1-1' });
    }
    await rig.sleep(TERM / 4);
    expect(await a.get('k')).toBe(1);
    await rig.sleep(rig.status(a.l2).leaseLeftMs);
    await expectError(a.get('k', { timeout: 20 }), 'UNAVAILABLE');
  });

  it.virtual('rule 8: no lease outlasts the one above it', async (rig) => {
    const a = await rig.connect();
    const left = (node) => rig.status(node).leaseLeftMs;
    rig.faults.stall('db', a.l1, { oneWay: true, duration: 0.3 * TERM });
    for (let step = 0; step < 100; step++) {
      expect(left(a.l2)).toBeLessThanOrEqual(left(a.l1));
      await rig.sleep(TERM / 100);
    }
  });

  it.virtual('rule 8: a lease counts from its request, however late the grant', async (rig) => {
    const a = await rig.connect();
    const delay = rig.faults.delay({ node: a.l1, message: 'grant', by: 0.3 * TERM });
    await rig.until(() => delay.fired);
    rig.faults.cut(a.l1, 'db', { oneWay: true });
    await rig.sleep(0.31 * TERM);
    expect(rig.status(a.l1).leaseLeftMs).toBeLessThan(0.7 * TERM);
  });

  it('rule 11: a replaced store lowers the floor, and hits resume', SHORT_LEASE, async (rig) => {
    const a = await rig.connect();
    for (const value of [1, 2, 3]) await a.set('k', value);
    await a.get('k');
    rig.tree.crash('db');
    rig.store.replace();
    await rig.tree.recover('db');
    await rig.settle();
    expect(a.token()).toBe('3');
    expect(await a.get('k', PATIENT)).toBeUndefined();
    expect(a.token()).toBe('0');
    expect(await a.set('k', 'new', PATIENT)).toEqual({ version: 1 });
    await rig.until(async () => (await a.getEntry('k', PATIENT)).source === 'l2');
  });

  it('rule 13: a critical read does not join a fetch in flight', async (rig) => {
    const [a, b] = await rig.pair();
    const delay = rig.faults.delay({ node: b.l2, message: 'value', by: '1h' });
    const fetch = b.get('k');
    await rig.until(() => delay.fired);
    await a.set('k', 'new');
    const read = b.get('k', CRITICAL);
    await rig.until(() => rig.received(b.l2, 'read', 'k').length === 2);
    delay.end();
    expect([await fetch, await read]).toEqual([undefined, 'new']);
  });
});

onBothTransports((it) => {
  it('same-cache: a confirmed write is seen by every client of that L2', async ({ connect }) => {
    const [a, b] = [await connect(), await connect()];
    for (let value = 0; value < 20; value++) {
      await a.set('k', value);
      expect(await b.get('k')).toBe(value);
    }
  });

  it('rule 6: a client whose L2 is silent picks another', SHORT_LEASE, async (rig) => {
    const a = await rig.connect();
    for (const l2 of ['l2-1-1', 'l2-1-2', 'l2-2-1']) rig.tree.crash(l2);
    await a.set('k', 1, rig.virtual ? {} : PATIENT);
    expect(rig.seen({ type: 'attach', node: a.id }).at(-1).peer).toBe('l2-2-2');
  });

  it.virtual('rule 5: an L1 that lags takes no child before a round trip', async (rig) => {
    const a = await rig.connect();
    await a.set('k', 'old');
    await a.get('k');
    const cut = rig.faults.cut(a.l1, a.l2);
    await rig.until(() => rig.status(a.l2).parent === 'db');
    rig.faults.stall('db', a.l1, { oneWay: true, duration: 0.2 * TERM });
    await a.set('k', 'new');
    cut.end();
    rig.tree.crash(a.l2);
    await rig.tree.recover(a.l2);
    expect(await (await rig.connect(a.l2)).get('k')).toBe('new');
  });

  it.virtual(
    'rules 11 and 12: failing over to a cache that lags keeps the floor',
    TWO_L2S,
    async (rig) => {
      const [a, b] = await rig.pair();
      await a.set('k', 'old');
      await b.get('k', { after: a.token() });
      rig.faults.stall('db', b.l1, { oneWay: true, duration: 0.3 * TERM });
      await a.set('k', 'new');
      await rig.tree.node(a.l2).stop();
      await rig.until(() => rig.seen({ type: 'attach', node: a.id, peer: b.l2 }).length > 0);
      expect(await Promise.all([b.get('k'), a.get('k')])).toEqual(['old', 'new']);
    },
  );
});
