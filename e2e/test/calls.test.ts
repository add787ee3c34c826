import { connect as join } from '@cachetree/core';
import { expect } from 'vitest';
import { CRITICAL, everywhere, expectError, failure, keysOf, range, TERM } from './rig.ts';

everywhere((it) => {
  it('getEntry names the level that had the value', async ({ connect, settle }) => {
    const [a, sibling] = [await connect('l2-1-1'), await connect('l2-1-2')];
    expect(await a.set('k', 'v')).toEqual({ version: 1 });
    await settle();
    expect(await a.getEntry('k')).toEqual({ value: 'v', version: 1, source: 'db' });
    expect((await a.getEntry('k')).source).toBe('l2');
    expect((await sibling.getEntry('k')).source).toBe('l1');
    expect((await a.getEntry('k', { critical: true })).source).toBe('db');
    expect(await a.getEntry('unknown')).toBeUndefined();
  });

  it('getMany gives values in the order of the keys', async ({ connect }) => {
    const a = await connect();
    await Promise.all([a.set('x', 1), a.set('y', 2)]);
    await a.get('y');
    expect(await a.getMany(['y', 'none', 'x', 'y'])).toEqual([2, undefined, 1, 2]);
    expect(await a.getMany(['x'], { critical: true })).toEqual([1]);
    expect(await a.getMany([])).toEqual([]);
  });

  it('any well-formed string is a key', async ({ pair }) => {
    const [a, b] = await pair();
    const keys = [
      '',
      ' ',
      '\0',
      'a\nb',
      '__proto__',
      '\ufeffé😀',
      'k'.repeat(1024),
      'é'.repeat(512),
    ];
    await Promise.all(keys.map((key, index) => a.set(key, index)));
    expect(await b.getMany(keys, { after: a.token() })).toEqual(range(keys.length));
  });

  it('ifVersion writes only at that version, and 0 only if absent', async ({ pair }) => {
    const [a, b] = await pair();
    const { version } = await a.set('k', 1, { ifVersion: 0 });
    await expectError(b.set('k', 2, { ifVersion: 0 }), 'CONFLICT', /"k"/);
    // The loser of a conflict can at once read what beat it.
    expect(await b.get('k')).toBe(1);
    await expectError(b.delete('k', { ifVersion: version + 1 }), 'CONFLICT');
    await expectError(b.set('k', 2, { ifVersion: 0, critical: true }), 'CONFLICT');
    const deleted = await b.delete('k', { ifVersion: version });
    await expectError(a.set('k', 3, { ifVersion: deleted.version }), 'CONFLICT');
    expect(await a.set('k', 3, { ifVersion: 0 })).toEqual({ version: 3 });
  });

  it('racing read-modify-write loops lose no increment', async ({ pair }) => {
    const increment = async (cache) => {
      for (;;) {
        const { value = 0, version = 0 } = (await cache.getEntry('n')) ?? {};
        const { code } = await failure(cache.set('n', value + 1, { ifVersion: version }));
        if (code !== 'CONFLICT') return;
      }
    };
    const clients = await pair();
    await Promise.all(range(20).map((index) => increment(clients[index % 2])));
    expect(await clients[0].get('n', CRITICAL)).toBe(20);
  });

  it('a token makes a read as fresh as its writer', async ({ pair, faults, sleep, settle }) => {
    const [a, b] = await pair();
    await a.set('k', 'old');
    await settle();
    await b.get('k');
    const stall = faults.stall('db', b.l1, { oneWay: true });
    await a.set('k', 'new');
    expect(await b.get('k')).toBe('old');
    const after = { after: a.token() };
    const reads = [
      b.get('k', after),
      b.getOrSet('k', () => 'loaded', after),
      b.getMany(['k'], after),
    ];
    await sleep(20);
    stall.end();
    expect(await Promise.all(reads)).toEqual(['new', 'new', ['new']]);
    expect(b.token()).toBe(a.token());
  });

  it('a token from the future costs one trip to the database', async ({ connect }) => {
    const a = await connect();
    await a.set('k', 1);
    expect((await a.getEntry('k', { after: '999999' })).source).toBe('db');
    expect(a.token()).toBe('1');
    expect((await a.getEntry('k')).source).toBe('l2');
  });

  it('a signal that has fired stops every call, hits included', async ({ connect, committed }) => {
    const a = await connect();
    await a.set('k', 1);
    await a.get('k');
    const options = { signal: AbortSignal.abort('why') };
    for (const call of everyCall(a, options)) {
      expect((await expectError(call(), 'ABORTED')).cause).toBe('why');
    }
    expect(committed('k')).toEqual([1]);
  });

  it('a signal aborts a read, but leaves a sent write unknown', async (rig) => {
    const a = await rig.connect();
    const pause = rig.faults.pause('db');
    const controller = new AbortController();
    const { signal } = controller;
    const calls = [failure(a.get('r', { signal })), failure(a.set('w', 1, { signal }))];
    await rig.until(() => rig.received(a.l1, 'write').length > 0);
    controller.abort();
    expect((await Promise.all(calls)).map(({ code }) => code)).toEqual([
      'ABORTED',
      'OUTCOME_UNKNOWN',
    ]);
    pause.end();
    await rig.until(() => rig.committed('w').length > 0);
  });

  it('a timeout fails a read, and leaves a sent write unknown', async ({ connect, faults }) => {
    const a = await connect();
    faults.pause('db');
    await expectError(a.get('k', { timeout: 30 }), 'UNAVAILABLE', /within 30 ms/);
    await expectError(a.set('k', 1, { timeout: '30ms' }), 'OUTCOME_UNKNOWN', /may or may not/);
  });

  it.virtual('progress: a call ends at its deadline, by default four terms', async (rig) => {
    const a = await rig.connect();
    rig.tree.crash('db');
    for (const call of everyCall(a, undefined)) {
      expect(await rig.timed(() => failure(call()))).toBeCloseTo(4 * TERM, 0);
    }
    expect(await rig.timed(() => failure(a.get('k', { timeout: '1 min' })))).toBeCloseTo(60_000, 0);
  });

  it.virtual('a write that never left is reported as not written', async (rig) => {
    const a = await rig.connect();
    rig.tree.crash('db');
    await rig.sleep(3 * TERM);
    await expectError(a.set('k', 1), 'UNAVAILABLE');
    await rig.tree.recover('db');
    expect(await a.get('k', CRITICAL)).toBeUndefined();
  });

  it('close lets calls in flight finish, and refuses later ones', async ({ pair }) => {
    const [a, b] = await pair();
    await a.set('k', 1);
    await a.get('k');
    const writes = keysOf(20).map((key) => a.set(key, key, { critical: key === 'k7' }));
    const closing = a.close();
    for (const call of everyCall(a, undefined)) await expectError(call(), 'CLOSED');
    await Promise.all([closing, a.close(), ...writes]);
    expect(await b.getMany(keysOf(20), { after: a.token() })).toEqual(keysOf(20));
  });

  it.virtual('close does not wait for ever for a tree that is down', async (rig) => {
    const a = await rig.connect();
    rig.tree.crash('db');
    const calls = [failure(a.get('k', CRITICAL)), failure(a.set('k', 1, CRITICAL))];
    expect(await rig.timed(() => a.close())).toBeLessThan(2 * TERM);
    expect((await Promise.all(calls)).map(({ code }) => code)).toEqual([
      'CLOSED',
      'OUTCOME_UNKNOWN',
    ]);
  });

  it('connect joins a running tree, through any level', async (rig) => {
    const { config, plugins, embed } = rig;
    const owner = await rig.connect();
    for (const via of [undefined, 'l2-2-2', 'l1-2', 'db']) {
      const guest = await join(config, { plugins, embed, via });
      await guest.get('k');
      await owner.set('k', `${via}`, CRITICAL);
      expect(await guest.get('k')).toBe(`${via}`);
      await guest.close();
    }
  });

  it('a tree reports its nodes, its messages and its crashes', async (rig) => {
    const { tree, seen } = rig;
    const a = await rig.connect();
    await a.set('k', 1);
    await a.get('k');
    tree.crash('l2-2-2');
    const snapshot = await tree.snapshot();
    const items = [{ key: 'k', value: 1, version: 1 }];
    expect(snapshot[a.l2]).toEqual({ up: true, parent: 'l1-1', position: 1, items });
    expect(snapshot.db).toEqual({ up: true, parent: undefined, position: 1, items });
    expect(snapshot['l2-2-2']).toMatchObject({ up: false, items: [] });
    await tree.recover('l2-2-2');
    tree.crash('l2-2-2', { recoverAfter: '20ms' });
    await rig.until(() => seen({ type: 'recover', node: 'l2-2-2' }).length === 2);
    expect(seen({ type: 'crash' })).toHaveLength(2);
    const path = seen({ type: 'send', message: { type: 'write' } }).map(({ node }) => node);
    expect(path).toEqual([a.id, a.l2, 'l1-1']);
  });

  it('closing a tree closes its clients and completes its events', async ({ tree, connect }) => {
    const a = await connect();
    let isComplete = false;
    tree.events$.subscribe({ complete: () => (isComplete = true) });
    const write = a.set('k', 1);
    await tree.close();
    expect(await write).toEqual({ version: 1 });
    expect(isComplete).toBe(true);
    for (const call of [a.get('k'), tree.connect(), tree.snapshot()].map(failure)) {
      expect((await call).code).toBe('CLOSED');
    }
    await expectError(tree.recover('db'), 'CLOSED');
  });

  for (const shape of [
    { l1: 1, l2PerL1: 1 },
    { l1: 1, l2PerL1: 0 },
  ]) {
    it(`a tree of ${JSON.stringify(shape)} serves`, { shape }, async ({ tree, embed }) => {
      const a = await tree.connect({ embed });
      await a.set('k', 1, CRITICAL);
      expect(await a.get('k')).toBe(1);
    });
  }
});

function everyCall(cache, options) {
  return [
    () => cache.get('k', options),
    () => cache.getEntry('k', options),
    () => cache.getMany(['k'], options),
    () => cache.getOrSet('k', () => 2, options),
    () => cache.set('k', 2, options),
    () => cache.delete('k', options),
  ];
}
