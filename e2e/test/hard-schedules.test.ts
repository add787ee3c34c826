import { parseConfig } from '@cachetree/core';
import { EventBus, launchTree, memoryStore, serveNode } from '@cachetree/core/internal';
import { memory, virtualClock } from '@cachetree/transport-memory';
import { expect, test } from 'vitest';

// Schedules too particular for the simulator to draw.

const config = parseConfig({ lease: '2s' });
const MEGABYTE = 'x'.repeat(1_000_000);
const codeOf = (call) => call.then(() => 'ok').catch((error) => error.code);

function inVirtualTime(script) {
  const clock = virtualClock();
  const bus = new EventBus();
  const linkEnds = [];
  bus.notices$.subscribe((event) => event.type === 'link-end' && linkEnds.push(event));
  const transport = memory({ clock, seed: 1, delay: { min: 1, max: 1 } });
  const start = (...plugins) => launchTree(config, { plugins: [...plugins, transport], bus });
  return clock.run(() => script({ clock, bus, transport, start, linkEnds }));
}

test('getOrSet does not take the value of a load that was stored before a deletion it saw', () =>
  inVirtualTime(async ({ clock, start }) => {
    const tree = await start();
    const [a, b] = [await tree.connect({ name: 'a' }), await tree.connect()];
    tree.faults.delay({ node: 'a', message: 'written', by: 200 });
    const first = a.getOrSet('k', () => 'old');
    await clock.sleep(40);
    expect(await b.get('k', { critical: true })).toBe('old');
    await b.delete('k', { critical: true });
    expect(await a.getOrSet('k', () => 'new')).toBe('new');
    expect(await first).toBe('old');
  }));

test('getOrSet does not take `undefined` from a load that began before its own deletion', () =>
  inVirtualTime(async ({ clock, start }) => {
    const cache = await (await start()).connect();
    const first = cache.getOrSet('k', () => clock.sleep(200));
    await clock.sleep(50);
    await cache.delete('k', { critical: true });
    expect(await cache.getOrSet('k', () => 'row')).toBe('row');
    expect(await first).toBeUndefined();
  }));

test("one client's flood of large reads is paced, and ends nobody's link", () =>
  inVirtualTime(async ({ clock, start, linkEnds }) => {
    const tree = await start();
    const [a, b] = [await tree.connect({ via: 'l2-1-1' }), await tree.connect({ via: 'l2-1-2' })];
    await a.set('big', MEGABYTE);
    const flood = Array.from({ length: 200 }, () => codeOf(a.get('big', { critical: true })));
    const writes = [];
    while (writes.push(codeOf(b.set('small', writes.length))) < 12) await clock.sleep(1);
    expect(new Set(await Promise.all(flood))).toEqual(new Set(['ok']));
    expect(new Set(await Promise.all(writes))).toEqual(new Set(['ok']));
    expect(linkEnds).toEqual([]);
  }));

test("one client's large overwrites of one key do not starve another's write", () =>
  inVirtualTime(async ({ clock, start }) => {
    const store = memoryStore();
    async function open() {
      const opened = await store.open(config);
      const commit = opened.commit.bind(opened);
      opened.commit = (group) => clock.sleep(20).then(() => commit(group));
      return opened;
    }
    const tree = await start({ ...store, open });
    const [a, b] = [await tree.connect({ via: 'db' }), await tree.connect({ via: 'db' })];
    const largest = 'x'.repeat(4 * 2 ** 20);
    await b.set('other', 'x'.repeat(2048));
    await a.set('hot', largest);
    let overwrites = 0;
    const flood = Array.from({ length: 6 }, async () => {
      while (overwrites++ < 40) await a.set('hot', largest);
    });
    await clock.sleep(30);
    await b.set('other', 'new');
    expect(overwrites).toBeLessThan(20);
    await Promise.all(flood);
  }));

test('a read does not inherit a refusal from before the store could write again', () =>
  inVirtualTime(async ({ clock, start }) => {
    const store = memoryStore();
    let isFull = false;
    async function open() {
      const opened = await store.open(config);
      const commit = opened.commit.bind(opened);
      opened.commit = async (group) =>
        isFull ? { committed: false, reason: 'the disk is full' } : commit(group);
      return opened;
    }
    const tree = await start({ ...store, open });
    const cache = await tree.connect({ via: 'l2-1-1' });
    await cache.set('k', 1, { ttl: 50 });
    isFull = true;
    await clock.sleep(100);
    tree.faults.delay({ node: 'l2-1-1', message: 'refused', by: 100 });
    const early = codeOf(cache.get('k'));
    await clock.sleep(50);
    isFull = false;
    expect(await cache.get('k')).toBeUndefined();
    expect(await early).toBe('UNAVAILABLE');
  }));

test('watches whose first values do not fit the link at once all get them in the end', () =>
  inVirtualTime(async ({ clock, start, linkEnds }) => {
    const cache = await (await start()).connect();
    await cache.set('big', MEGABYTE);
    let emitted = 0;
    for (let count = 0; count < 150; count++) cache.watch('big').subscribe(() => emitted++);
    await clock.sleep(config.lease);
    expect(emitted).toBe(150);
    expect(linkEnds).toEqual([]);
  }));

test('a write that cannot disown all the writes given up before it is not sent again', () =>
  inVirtualTime(async ({ clock, start }) => {
    const tree = await start();
    const cache = await tree.connect({ via: 'l2-1-1' });
    await cache.get('k');
    tree.crash('l2-1-1');
    const giveUp = new AbortController();
    const early = codeOf(cache.set('early', 0));
    const many = Array.from({ length: 20_000 }, (_, value) =>
      codeOf(cache.set('k', value, { signal: giveUp.signal })),
    );
    const late = codeOf(cache.set('k', 'last'));
    await clock.sleep(1);
    giveUp.abort();
    expect(new Set(await Promise.all(many))).toEqual(new Set(['OUTCOME_UNKNOWN']));
    expect(await codeOf(cache.set('other', 0))).toBe('OVERLOADED');
    // Retrying without a pause must not keep the failover from happening.
    let retries = 0;
    while ((await codeOf(cache.set('other', 0))) !== 'ok') expect(++retries).toBeLessThan(10_000);
    expect([await early, await late]).toEqual(['ok', 'OUTCOME_UNKNOWN']);
  }));

test('an L2 goes home, and stays, though its L1 is far from the database', () =>
  inVirtualTime(async ({ clock, start, transport, linkEnds }) => {
    let farMs = 0;
    const network = transport.network(config, 'start');
    const open = (id, receiver) =>
      network.open(id, {
        ...receiver,
        receive(from, packet) {
          const delayMs = [id, from].sort().join() === 'db,l1-1' ? farMs : 0;
          clock.setTimer(() => receiver.receive(from, packet), delayMs);
        },
      });
    const tree = await start({ ...transport, network: () => ({ ...network, open }) });
    farMs = 300;
    tree.crash('l2-1-1', { recoverAfter: 10 });
    await clock.sleep(10 * config.lease);
    expect(linkEnds.filter(({ node }) => node === 'l2-1-1')).toHaveLength(1);
    expect(tree.statuses().get('l2-1-1').parent).toBe('l1-1');
  }));

test('an L1 that is still linked to a deposed database role takes no L2 back in time', () =>
  inVirtualTime(async ({ clock, bus, start, transport }) => {
    // The name `db` comes to mean a second process, for everyone but l1-1.
    const network = transport.network(config, 'start');
    let hasMoved = false;
    const plugin = (nameOfDb, isNew) => ({
      ...transport,
      network: () => ({
        ...network,
        isNew,
        async open(id, receiver) {
          const isMoved = (peer) => hasMoved && peer !== 'l1-1';
          const endpoint = await network.open(id === 'db' ? nameOfDb : id, {
            ...receiver,
            receive: (from, packet) => receiver.receive(from === 'db2' ? 'db' : from, packet),
          });
          const send = (to, packet) => {
            if (id === 'db' && (nameOfDb === 'db2') !== isMoved(to)) return;
            endpoint.send(to === 'db' && isMoved(id) ? 'db2' : to, packet);
          };
          return { ...endpoint, send };
        },
      }),
    });
    const store = memoryStore();
    let owned;
    const hanging = {
      ...store,
      async open() {
        owned = await store.open(config);
        const hang = (call) => (hasMoved ? new Promise(() => {}) : call());
        const calls = ['confirm', 'load', 'commit', 'sweep'].map((name) => [
          name,
          (...args) => hang(() => owned[name](...args)),
        ]);
        return { opened: owned.opened, ...Object.fromEntries(calls) };
      },
    };
    const tree = await start(plugin('db', true), hanging);
    const [a, b] = [await tree.connect({ via: 'l2-1-1' }), await tree.connect({ via: 'l2-1-1' })];
    await a.set('k', 'old');
    await b.get('k');
    const cut = tree.faults.cut('l2-1-1', 'l1-1');
    await clock.sleep(1500);
    hasMoved = true;
    await owned.close();
    await serveNode(config, 'db', { plugins: [plugin('db2', false), store], bus });

    await a.set('k', 'new');
    cut.end();
    for (let waited = 0; waited < 20; waited++) {
      await clock.sleep(100);
      expect(await b.get('k')).toBe('new');
    }
  }));
