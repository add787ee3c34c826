import { expect, test } from 'vitest';
import { CRITICAL, everywhere, expectError, keysOf, listed, lower, range } from './rig.ts';
import { PATIENT, slowLoader, TERM, withRig } from './rig.ts';

const tagged = (...tags) => ({ ...PATIENT, tags });

/** B, on the other branch, holds each of these values, which A has set with these tags. */
async function holding({ pair, settle }, tagsByKey) {
  const [a, b] = await pair();
  for (const [key, tags] of Object.entries(tagsByKey)) await a.set(key, key, tagged(...tags));
  await settle();
  await b.getMany(Object.keys(tagsByKey), PATIENT);
  return [a, b];
}

everywhere((it) => {
  it('an invalidation is one write, and deletes just the values with its tags', async (rig) => {
    const tagsByKey = { one: ['t'], two: ['t', 'u'], under: ['x:1:2'], bare: ['x'], none: [] };
    const [a, b] = await holding(rig, tagsByKey);
    expect(await a.invalidate(['t', 'x:*'], PATIENT)).toEqual({ version: 6 });
    await rig.settle();
    expect(await rig.held(b.l2)).toEqual({ bare: 'bare', none: 'none' });
    expect(await rig.held('db')).toEqual({ bare: 'bare', none: 'none' });
    expect(await b.getMany(['one', 'two', 'under'])).toEqual([undefined, undefined, undefined]);
    expect(rig.received(b.l2, 'invalidation')).toHaveLength(1);
    expect(await a.set('one', 'again', { ...tagged('t'), ifVersion: 0 })).toEqual({ version: 7 });
    expect(await b.get('one', CRITICAL)).toBe('again');
  });

  it('no read after a critical invalidation sees the value', async (rig) => {
    const [a, b] = await rig.pair();
    for (const value of range(10)) {
      await a.set('k', value, { ...CRITICAL, tags: ['t'] });
      expect(await b.get('k')).toBe(value);
      await (value % 2 ? a.invalidate('t', CRITICAL) : a.clear(CRITICAL));
      expect(await b.get('k')).toBeUndefined();
    }
  });

  it('a load is not stored if one of its tags, known or not at the miss, changed', async (rig) => {
    const [a, b] = await rig.pair();
    for (const tags of [['row:7'], (value) => [`row:${value}`]]) {
      const loader = slowLoader();
      const load = a.getOrSet('k', loader, { ...PATIENT, tags });
      await rig.until(() => loader.runs === 1);
      await b.invalidate('row:*', PATIENT);
      loader.finish(7);
      expect(await load).toBe(7);
    }
    expect(rig.committed('k')).toEqual([]);
  });

  it('`since` fails if the key or one of the tags has changed', async (rig) => {
    const cache = await rig.connect();
    const since = cache.token();
    await cache.invalidate('t', PATIENT);
    await cache.set('written', 0, PATIENT);
    await expectError(cache.set('k', 1, { ...tagged('t'), since }), 'CONFLICT', /since the token/);
    await expectError(cache.set('written', 1, { ...PATIENT, since }), 'CONFLICT');
    await cache.set('k', 1, { ...tagged('u'), since });
    await cache.set('k', 2, { ...tagged('t'), since: cache.token() });
  });

  it(
    'a watch hears of an invalidation, though no cache holds the key',
    { cache: { maxEntries: 1 } },
    async (rig) => {
      const [a, b] = await holding(rig, { k: ['t'], other: ['u'] });
      const seen = [];
      b.watch('k').subscribe((value) => seen.push(value));
      await rig.until(() => seen.length === 1);
      await b.get('other', PATIENT);
      await a.invalidate('u', PATIENT);
      await a.invalidate('t', PATIENT);
      await a.set('k', 'untagged', PATIENT);
      await a.invalidate('t', PATIENT);
      await a.set('k', 'last', PATIENT);
      await rig.until(() => seen.at(-1) === 'last');
      expect(seen).toEqual(['k', undefined, 'untagged', 'last']);
    },
  );

  it('namespaces have keys, `keys` and `clear` of their own, and share tags', async (rig) => {
    const root = await rig.connect();
    const [a, ab] = [root.namespace('a'), root.namespace('a:b')];
    const all = [root, a, a.namespace('b'), ab];
    const values = () => Promise.all(all.map((cache) => cache.get('k', PATIENT)));
    await Promise.all(all.map((cache, at) => cache.set('k', at, tagged(`t${at % 3}`))));
    expect(await a.getOrSet('b:k', (key) => key, PATIENT)).toBe('b:k');
    expect(await values()).toEqual([0, 1, 2, 3]);
    const keys = await Promise.all(all.map((cache) => listed(cache.keys(PATIENT))));
    expect(keys).toEqual([['k'], ['b:k', 'k'], ['k'], ['k']]);
    await a.clear(PATIENT);
    expect(await values()).toEqual([0, undefined, undefined, 3]);
    await a.invalidate('t0', PATIENT);
    expect(await values()).toEqual([undefined, undefined, undefined, undefined]);
  });

  it.virtual(
    "one client's writes and invalidations take effect in the order of the calls",
    async (rig) => {
      const [a] = await holding(rig, { k: [] });
      await Promise.all([a.set('k', 1, { ...CRITICAL, tags: ['t'] }), a.invalidate('t')]);
      expect(await a.get('k')).toBeUndefined();
      await Promise.all([a.clear(CRITICAL), a.set('k', 2), a.delete('k'), a.set('k', 3)]);
      expect(await a.get('k')).toBe(3);
      await a.set('k', 4, tagged('t'));
      await Promise.all([a.invalidate('t', CRITICAL), a.set('k', 5, { ifVersion: 0 })]);
      expect(await a.get('k')).toBe(5);
      const [clear, invalidation] = await Promise.all([a.clear(CRITICAL), a.invalidate('t')]);
      expect(invalidation.version).toBe(clear.version + 1);
    },
  );

  it.virtual('under a fence on a tag, only writes with that tag wait', async (rig) => {
    const [a, b] = await holding(rig, { k: ['t'], other: ['u'] });
    rig.faults.pause('l2-1-2');
    const invalidation = a.invalidate('t', CRITICAL);
    await rig.until(() => rig.status(b.l2).fences === 1);
    const held = b.set('later', 1, tagged('t'));
    const others = async () => {
      expect(await b.getEntry('other')).toMatchObject({ source: 'l2' });
      expect(await b.getEntry('k')).toMatchObject({ source: 'db' });
      await b.set('free', 1, tagged('u'));
    };
    expect(await rig.timed(others)).toBeLessThan(TERM / 8);
    expect((await held).version).toBeGreaterThan((await invalidation).version);
  });

  it.virtual('a run of critical invalidations starves no write with their tag', async (rig) => {
    const [a, b] = await rig.pair();
    let isWritten = false;
    const run = range(8).map(async (at) => {
      for (await rig.sleep(at); !isWritten;) await a.invalidate('t', CRITICAL);
    });
    await rig.sleep(20);
    await b.set('k', 1, { tags: ['t'], timeout: TERM / 4 }).finally(() => (isWritten = true));
    await Promise.all(run);
    expect(rig.committed('k')).toEqual([1]);
  });

  it.virtual('an aborted invalidation deletes nothing, and lets held writes go', async (rig) => {
    const [a, b] = await holding(rig, { k: ['t'] });
    rig.faults.pause('l2-1-2');
    const invalidation = a.invalidate('t', { ...CRITICAL, onSilence: 'abort' });
    const aborted = expectError(invalidation, 'ABORTED', /invalidation of "t"/);
    await rig.until(() => rig.status('db').fences === 1);
    await b.set('later', 1, tagged('t'));
    await aborted;
    expect(await b.get('k')).toBe('k');
  });

  it.virtual(
    "a caller does not wait for a load that its client's invalidation overtook",
    async (rig) => {
      const cache = await rig.connect();
      const old = slowLoader();
      const first = cache.getOrSet('k', old, tagged('t'));
      await rig.until(() => old.runs === 1);
      await cache.invalidate('t');
      expect(await cache.getOrSet('k', () => 'new', { tags: ['t'] })).toBe('new');
      old.finish('old');
      await first;
      expect(rig.committed('k')).toEqual(['new']);
    },
  );
});

test('rows are swept in bounded steps, across a restart, and their mark goes last', () => {
  lower('expiredPerSweep', 4);
  return withRig({}, async ({ connect, store, tree, until, sleep }) => {
    const root = await connect();
    const space = root.namespace('space');
    const keys = keysOf(30);
    const fill = (cache, prefix, tags) =>
      Promise.all(keys.map((key) => cache.set(prefix + key, 1, { tags })));
    await Promise.all([fill(root, 'a', ['a']), fill(root, 'b', ['b:1']), fill(space, '', [])]);
    await fill(root, 'kept', ['c']);
    const before = store.groups.length;
    await Promise.all([root.invalidate(['a', 'b:*']), space.clear()]);
    const later = () => store.groups.slice(before);
    await until(() => later().some(({ rows }) => rows.length > 0));
    tree.crash('db');
    await tree.recover('db');
    expect(await listed(root.keys(PATIENT))).toEqual(keys.map((key) => `kept${key}`).sort());
    await until(() => later().flatMap(({ sweptMarks = [] }) => sweptMarks).length === 3);
    expect(later().flatMap(({ rows }) => rows)).toHaveLength(90);
    expect(Math.max(...later().map(({ rows }) => rows.length))).toBeLessThanOrEqual(8);
    const commits = store.groups.length;
    await sleep(2 * TERM);
    expect(store.groups).toHaveLength(commits);
  });
});

test('a condition older than a forgotten invalidation fails, also after a restart', () => {
  lower('markBytes', 400);
  return withRig({}, async ({ connect, tree, sleep }) => {
    const cache = await connect();
    await cache.set('k', 0);
    const first = cache.token();
    for (const tag of keysOf(5, 't')) await cache.invalidate(tag).then(() => sleep(TERM / 4));
    await expectError(cache.set('k', 1, { tags: ['t0'], since: first }), 'CONFLICT');
    const second = cache.token();
    await cache.invalidate('u');
    await sleep(TERM);
    tree.crash('db');
    await tree.recover('db');
    await expectError(cache.set('k', 1, { tags: ['u'], since: second }), 'CONFLICT');
    await cache.set('k', 1, { tags: ['u'], since: cache.token() });
  });
});

test('invalidations are refused while too many wait to be swept', () => {
  lower('markBytes', 400);
  return withRig({}, async ({ connect, sleep }) => {
    const cache = await connect();
    await cache.invalidate(keysOf(4));
    await expectError(cache.invalidate('t'), 'OVERLOADED', /too many invalidations/);
    await sleep(TERM / 4);
    await cache.invalidate('t');
  });
});

test('critical writes past the limit on fences go on when the first have committed', () => {
  lower('fences', 2);
  return withRig({}, async ({ connect, timed }) => {
    const cache = await connect();
    const calls = () => keysOf(6).map((key) => cache.set(key, 1, { critical: true }));
    expect(await timed(() => Promise.all(calls()))).toBeLessThan(TERM / 8);
  });
});

test('`keys` goes through pages, past what has gone and past namespaces', () => {
  lower('itemsPerPage', 3);
  return withRig({}, async ({ connect, sleep, received }) => {
    const cache = await connect();
    const live = ['', '\0', ...keysOf(10), 'é'];
    await Promise.all(live.map((key) => cache.set(key, 1)));
    await Promise.all(keysOf(60).map((key) => cache.namespace('n').set(key, 1)));
    await Promise.all([cache.delete('k3x'), cache.set('k4x', 1, { ttl: 5 })]);
    await Promise.all([cache.set('k5x', 1, { tags: ['t'] }), cache.invalidate('t'), sleep(10)]);
    expect(await listed(cache.keys())).toEqual(live);
    expect(received('db', 'query').length).toBeLessThan(10);
    expect(await listed(cache.keys({ prefix: 'k' }))).toEqual(keysOf(10));
    expect(await listed(cache.namespace('n').keys({ prefix: 'k5' }))).toHaveLength(11);
  });
});

test('a wrong tag, namespace or option is named, and nothing is written', () =>
  withRig({}, async ({ connect, store }) => {
    const cache = await connect();
    const wrong = { "''": '', '42': 42, 'a\\\\x00': 'a\0', 'xxx.*1025 bytes': 'x'.repeat(1025) };
    for (const [named, tag] of Object.entries({ ...wrong, surrogate: '\ud800' })) {
      const message = new RegExp(`^tag .*${named}`);
      await expectError(cache.set('k', 1, { tags: ['fine', tag] }), 'INVALID_KEY', message);
      await expectError(cache.invalidate(tag), 'INVALID_KEY', message);
      await expectError(cache.getOrSet('k', expect.unreachable, { tags: [tag] }), 'INVALID_KEY');
      expect(() => cache.namespace(tag)).toThrow(new RegExp(`^namespace .*${named}`));
    }
    await expectError(cache.set('k', 1, { tags: 't' }), 'INVALID_KEY', /'t' must be an array/);
    await expectError(cache.set('k', 1, { tags: keysOf(129) }), 'INVALID_KEY', /'k128'.*128/);
    await expectError(cache.set('k', 1, { since: 3 }), 'INVALID_CONFIG', /since/);
    await expectError(cache.set('k', 1, { since: '0', ifVersion: 0 }), 'INVALID_CONFIG', /since/);
    await expectError(cache.clear({ ifVersion: 1 }), 'INVALID_CONFIG', /ifVersion/);
    await expectError(cache.clear({ tags: ['t'] }), 'INVALID_CONFIG', /tags.*invalidate/);
    await expectError(listed(cache.keys({ tags: ['t'] })), 'INVALID_CONFIG', /tags/);
    await expectError(listed(cache.keys({ prefx: '' })), 'INVALID_CONFIG', /prefix.*prefx/);
    await expectError(listed(cache.keys({ prefix: 1 })), 'INVALID_CONFIG', /prefix/);
    await expectError(cache.namespace('n').get(7), 'INVALID_KEY');
    expect(store.groups).toEqual([]);
    const conflict = cache.namespace('a').namespace('b').set('k', 1, { ifVersion: 9 });
    await expectError(conflict, 'CONFLICT', /"k" in namespace "a"\/"b"/);
  }));

test('with a store that has no catalog or outbox, each call that needs one says so', () =>
  withRig({}, async ({ connect, store, tree }) => {
    const { open } = store;
    store.open = async (config) => ({ ...(await open(config)), catalog: undefined });
    tree.crash('db');
    await tree.recover('db');
    const cache = await connect();
    const calls = [cache.set('k', 1, { tags: ['t'] }), cache.invalidate('t'), cache.clear()];
    const refusal = (call) => expectError(call, 'INVALID_CONFIG', /store cannot do tags/);
    await Promise.all([...calls, listed(cache.keys())].map(refusal));
    await expectError(cache.sync(), 'INVALID_CONFIG', /^sync failed.*SQL/);
    await cache.namespace('n').set('k', 1);
    expect(await cache.namespace('n').get('k')).toBe(1);
  }));

test('a stream of namespace clears is swept as fast as it comes, beside a walk of the store', () => {
  lower('markBytes', 10_000);
  lower('expiredPerSweep', 4);
  return withRig({ quiet: true }, async ({ connect, store, sleep }) => {
    const cache = await connect();
    await Promise.all(keysOf(400).map((key) => cache.set(key, 1)));
    await cache.invalidate('x:*');
    for (const name of keysOf(150)) await Promise.all([cache.namespace(name).clear(), sleep(10)]);
    await sleep(TERM / 4);
    const swept = store.groups.flatMap(({ sweptMarks = [] }) => sweptMarks);
    expect(swept.filter((scope) => scope !== 'x:*')).toHaveLength(150);
  });
});

test('a write that waits behind an invalidation still aborts in time', () =>
  withRig({}, async (rig) => {
    const [a, b] = await rig.pair();
    rig.faults.pause('l2-1-2');
    const invalidation = a.invalidate('t', CRITICAL);
    await rig.until(() => rig.status('db').fences === 1);
    const hasty = b.set('k', 1, { ...CRITICAL, tags: ['t'], onSilence: 'abort' });
    const next = b.set('k', 2);
    const both = () => Promise.all([expectError(hasty, 'ABORTED'), next]);
    expect(await rig.timed(both)).toBeLessThan(0.7 * TERM);
    await invalidation;
    expect(rig.committed('k')).toEqual([2]);
  }));

test('the rows of a clear are swept without a pause between pages', () => {
  lower('expiredPerSweep', 4);
  return withRig({ quiet: true }, async ({ connect, store, until, timed }) => {
    const cache = await connect();
    await Promise.all(keysOf(200).map((key) => cache.set(key, 1)));
    await cache.clear();
    const isSwept = () => store.groups.at(-1).sweptMarks?.length === 1;
    expect(await timed(() => until(isSwept))).toBeLessThan(TERM / 4);
  });
});
