import { AsyncLocalStorage } from 'node:async_hooks';
import { once } from 'node:events';
import { isDeepStrictEqual } from 'node:util';
import { firstValueFrom } from 'rxjs';
import { expect, test } from 'vitest';
import { CRITICAL, everywhere, expectError, PATIENT, TERM, withRig } from './rig.ts';

class Money {
  #cents;
  constructor(cents) {
    this.#cents = cents;
  }
  add(cents) {
    return (this.#cents += cents);
  }
}
const serializer = { stringify: (money) => `${money.add(0)}`, parse: (text) => new Money(+text) };

/** Each gives the value of `k`, first on a miss and then on a hit. */
const READS = {
  get: (cache) => cache.get('k'),
  getEntry: async (cache) => (await cache.getEntry('k')).value,
  getMany: async (cache) => (await cache.getMany(['k']))[0],
  getOrSet: (cache) => cache.getOrSet('k', expect.unreachable),
  watch: (cache) => firstValueFrom(cache.watch('k')),
};

test('a misspelt option of a client is not ignored in silence', () =>
  withRig({ realTime: true }, async ({ tree }) => {
    tree.environment.warn = undefined;
    const warned = once(process, 'warning');
    await tree.connect({ default: { ttl: 100 } });
    expect((await warned)[0].message).toMatch(/defaults.*'default'/);
  }));

everywhere((it) => {
  it('ordinary values come back as they went in', async ({ pair }) => {
    const [a, b] = await pair();
    const values = [
      Buffer.from('hi'),
      { id: 2, nick: undefined },
      [1, undefined],
      Float32Array.of(0.5),
    ];
    for (const [key, value] of values.entries()) {
      expect(await a.getOrSet(`${key}`, () => value)).toStrictEqual(value);
      for (let read = 0; read < 2; read++) {
        expect(await b.get(`${key}`, { after: a.token() })).toStrictEqual(value);
      }
    }
  });

  it('4 MiB of text or of bytes is a value', async ({ pair }) => {
    const [a, b] = await pair();
    for (const value of ['x'.repeat(2 ** 22), Buffer.alloc(2 ** 22, 255)]) {
      await a.set('k', value, PATIENT);
      expect(isDeepStrictEqual(await b.get('k', CRITICAL), value)).toBe(true);
    }
  });

  it('a long key works in every call, and is no other key', async ({ pair, held, until }) => {
    const [a, b] = await pair();
    const [url, other] = ['1', '2'].map((end) => `https://example.com/${'é'.repeat(30_000)}${end}`);
    const seen = [];
    b.watch(url).subscribe((value) => seen.push(value));
    await until(() => seen.length === 1);
    expect(await a.getOrSet(url, (key) => key === url, CRITICAL)).toBe(true);
    await a.set(other, 2, CRITICAL);
    expect(await b.getMany([url, other])).toEqual([true, 2]);
    expect(await b.getEntry(url)).toMatchObject({ value: true, source: 'l2' });
    const [stored] = Object.keys(await held(b.l2));
    expect(await b.get(stored)).toBeUndefined();
    await a.delete(url, CRITICAL);
    expect([await b.get(url), await b.getOrSet(other, expect.unreachable)]).toEqual([undefined, 2]);
    await until(() => seen.length === 3);
  });

  it('a serializer stores instances, and each reader gets its own', async ({ connect, held }) => {
    const [a, plain] = [await connect('l2-1-1', { serializer }), await connect()];
    expect((await a.getOrSet('k', () => new Money(5))).add(1)).toBe(6);
    for (const read of Object.values(READS)) {
      expect([(await read(a)).add(1), (await read(a)).add(1)]).toEqual([6, 6]);
    }
    await expectError(plain.get('k', CRITICAL), 'INVALID_VALUE', /serializer/);
    expect(await held('db')).toEqual({ k: '5' });
  });

  for (const results of ['frozen', 'copied']) {
    it(`results: '${results}' is the same on a miss as on a hit`, async ({ connect }) => {
      const a = await connect('l2-1-1', { results });
      const sorts = (list) => Reflect.set(list, 0, 0);
      for (const at of [undefined, new Date(1)]) {
        const value = { list: [3, 1, 2], at };
        await a.delete('k');
        const got = [await a.getOrSet('k', () => value)];
        for (const read of Object.values(READS)) got.push(await read(a), await read(a));
        for (const result of got) {
          expect(result).toStrictEqual(value);
          expect(sorts(result.list)).toBe(results === 'copied');
        }
        expect(Object.isFrozen(value)).toBe(false);
      }
    });
  }

  it('defaults fill in what a call leaves out, and no more', async ({ connect, store }) => {
    const a = await connect('l2-1-1', { defaults: { ttl: '1h', critical: true, ...PATIENT } });
    await a.set('usual', 1);
    await a.getOrSet('loaded', () => 1, { ttl: undefined });
    await a.set('own', 1, { ttl: '2h' });
    for (const ttl of [null, Infinity]) await a.set('lasting', 1, { ttl });
    const hours = store.groups.map(({ rows: [{ expiresAt }], at }) => {
      return expiresAt && Math.round((expiresAt - at) / 3_600_000);
    });
    expect(hours).toEqual([1, 1, 2, 0, 0]);
    await a.get('usual');
    expect(await a.getEntry('usual')).toMatchObject({ source: 'db' });
    expect(await a.getEntry('usual', { critical: false })).toMatchObject({ source: 'l2' });
  });

  it('a ttl of 0 is refused with both things that it might mean', async ({ connect }) => {
    const a = await connect();
    for (const ttl of [0, '0s']) {
      await expectError(a.set('k', 1, { ttl }), 'INVALID_CONFIG', /null or Infinity.*delete/);
    }
  });

  it.virtual('a timeout of Infinity outwaits an outage', async ({ connect, tree }) => {
    const a = await connect('l2-1-1', { defaults: { timeout: Infinity } });
    tree.crash('db', { recoverAfter: 20 * TERM });
    const calls = [a.get('a'), a.getOrSet('b', () => 1), a.set('c', 1).then(() => 'set')];
    expect(await Promise.all(calls)).toEqual([undefined, 1, 'set']);
  });

  it("a subscriber and a loader run in their own context, not another's", async (rig) => {
    const a = await rig.connect();
    const request = new AsyncLocalStorage();
    const [watched, events] = [[], new Set()];
    const note = () => watched.push(request.getStore());
    request.run('watcher', () => a.watch('k').subscribe({ next: note, complete: note }));
    request.run('observer', () => rig.tree.events$.subscribe(() => events.add(request.getStore())));
    await rig.until(() => watched.length === 1);
    const load = (key) => request.run(key, () => a.getOrSet(key, () => request.getStore()));
    expect(await Promise.all([load('k'), load('other')])).toEqual(['k', 'other']);
    await request.run('closer', () => a.close());
    expect([watched, [...events]]).toEqual([Array(3).fill('watcher'), ['observer']]);
  });
});
