import { copyFileSync, mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { connect, parseConfig, startTree } from '@cachetree/core';
import { freePorts } from '@cachetree/core/internal';
import { joinMesh } from '@cachetree/mesh/internal';
import { sqlite } from '@cachetree/store-sqlite';
import { tcp } from '@cachetree/transport-tcp';
import pg from 'pg';
import { afterAll, beforeAll, describe, expect, onTestFinished, test, vi } from 'vitest';
// eslint-disable-next-line @nx/enforce-module-boundaries -- A test rig is no part of its package's exports.
import { PASSWORD, postgresIsMissing, PostgresServer } from '../../store-postgres/test/server.ts';
import { createCache } from '../src/index.ts';

/** No link falls silent merely because the machine is busy. */
const LEASE = '40s';
const CRITICAL = { critical: true };
const folder = mkdtempSync(join(tmpdir(), 'cachetree-shared-'));
let files = 0;
const newFile = () => `sqlite:${join(folder, `${++files}.db`)}`;
const eventually = (check) => vi.waitFor(check, { timeout: 60_000, interval: 20 });

let server;
beforeAll(
  async () => void (server = postgresIsMissing() ? undefined : await PostgresServer.create()),
);
afterAll(async () => {
  await server?.destroy();
  rmSync(folder, { recursive: true, force: true });
});

async function open(options) {
  const cache = await createCache({ lease: LEASE, ...options });
  onTestFinished(() => cache.close());
  return cache;
}

function warnings() {
  const said = [];
  const spy = vi.spyOn(process, 'emitWarning').mockImplementation((text) => void said.push(text));
  onTestFinished(() => spy.mockRestore());
  return said;
}

describe.each([
  ['SQLite', newFile, false],
  ['PostgreSQL', () => server.createDatabase(), postgresIsMissing()],
])('on %s', (_, newStore, isSkipped) => {
  const it = test.skipIf(isSkipped);

  it('caches that start at once on an empty store share it, and run one loader', async () => {
    const store = await newStore();
    const caches = await Promise.all([1, 2, 3, 4].map(() => open({ store })));
    let runs = 0;
    const values = await Promise.all(caches.map((cache) => cache.getOrSet('k', () => ++runs)));
    expect(values).toEqual([1, 1, 1, 1]);
    await caches[0].set('k', 'new', CRITICAL);
    expect(await Promise.all(caches.map((cache) => cache.get('k')))).toEqual(Array(4).fill('new'));
  });

  it('another takes over from one that closes, and the caches stay warm', async () => {
    const store = await newStore();
    const [first, second] = [await open({ store }), await open({ store })];
    const follower = await open({ store, lead: false });
    await follower.getOrSet('kept', () => 1);
    await first.close();
    await second.set('k', 2);
    expect(await follower.get('k', CRITICAL)).toBe(2);
    expect(await follower.getEntry('kept')).toMatchObject({ value: 1, source: 'l2' });
  });

  it('one that may not lead falls back until one that may is there', async () => {
    const [store, said] = [await newStore(), warnings()];
    const follower = await open({ store, lead: false, lease: '1s' });
    expect(await follower.getOrSet('k', () => 1)).toBe(1);
    expect(said).toEqual([expect.stringMatching(/falls back.*the owner of/)]);
    const leader = await open({ store });
    await eventually(async () => {
      await follower.getOrSet('k', () => 2);
      expect(await leader.get('k', CRITICAL)).toBe(2);
    });
  });

  it('one that cannot reach the owner falls back, and names the address', async () => {
    const [store, said, port] = [await newStore(), warnings(), await freePorts(1)];
    await open({ store, listen: '127.0.0.1:0', advertise: `127.0.0.1:${port}` });
    const stranded = await open({ store, lease: '1s' });
    await eventually(() =>
      expect(stranded.get('k', { timeout: 50 })).rejects.toThrow(
        new RegExp(`:${port}.*"advertise"`),
      ),
    );
    for (const value of [1, 2]) expect(await stranded.getOrSet('k', () => value)).toBe(value);
    expect(said).toEqual([expect.stringMatching(new RegExp(`:${port}`))]);
  });

  it('a client from outside finds the owner, or says that there is none', async () => {
    const store = await newStore();
    await expect(joinMesh(store)).rejects.toThrow(/No process is using/);
    await (await open({ store })).set('k', 1);
    const { config, plugins } = await joinMesh(store);
    const outsider = await connect(config, { plugins });
    onTestFinished(() => outsider.close());
    expect(await outsider.get('k', { timeout: LEASE })).toBe(1);
  });
});

describe('on SQLite', () => {
  test('a copy of a store in use does not join the original', async () => {
    const [store, copy] = [newFile(), newFile()];
    const original = await open({ store });
    await original.set('k', 'before');
    for (const part of ['', '-wal']) copyFileSync(store.slice(7) + part, copy.slice(7) + part);
    await (await open({ store: copy })).set('k', 'in the copy');
    expect(await original.get('k', CRITICAL)).toBe('before');
  });

  test('a served tree takes the store on, and is joined by its config', async () => {
    const store = newFile();
    const before = await open({ store });
    await before.set('k', new Date(1));
    await before.close();
    const settings = { store, transport: 'tcp', shape: { l1: 0 }, lease: LEASE };
    const config = parseConfig({ ...settings, basePort: await freePorts(1) });
    const tree = await startTree(config, { plugins: [tcp(), sqlite()] });
    onTestFinished(() => tree.close());
    const after = await open({ config, maxEntries: 1 });
    expect(await after.getMany(['k', 'other'])).toEqual([new Date(1), undefined]);
    expect(after.stats().entries).toBe(1);
  });
});

describe.skipIf(postgresIsMissing())('on PostgreSQL', () => {
  const PRODUCTS =
    'CREATE TABLE products (id int PRIMARY KEY, price int); INSERT INTO products VALUES (7, 10)';
  const track = { products: ['id'] };
  const priceIn = (store, cache) =>
    cache.getOrSet(
      'price',
      async () => (await server.query('SELECT price FROM products', store))[0].price,
      {
        tags: ['products.id:7'],
      },
    );

  test('track installs the triggers, from every process at once', async () => {
    const store = await server.createDatabase();
    await server.query(PRODUCTS, store);
    const [a, b] = await Promise.all([open({ store, track }), open({ store, track })]);
    expect(await priceIn(store, a)).toBe(10);
    await server.query('UPDATE products SET price = 12', store);
    await b.sync();
    expect(await priceIn(store, b)).toBe(12);
  });

  test('a wrong password, database or table rejects with its cause', async () => {
    const store = await server.createDatabase();
    for (const [options, cause] of [
      [{ store: store.replace(PASSWORD, 'hunter2') }, /password/],
      [{ store: server.url('missing') }, /missing/],
      [{ store, track }, /products/],
    ]) {
      const error = await createCache({ lease: LEASE, ...options }).catch((caught) => caught);
      expect(error).toMatchObject({
        code: 'INVALID_CONFIG',
        message: expect.stringMatching(cause),
      });
      expect(error.message).not.toMatch(new RegExp(`hunter2|${PASSWORD}`));
    }
  });

  test('a wrong password or table is told of when a store that was down comes up', async () => {
    const [store, said] = [await server.createDatabase(), warnings()];
    await server.stop('fast');
    await Promise.all([
      open({ store: store.replace(PASSWORD, 'hunter2'), lease: '1s' }),
      open({ store, track, lease: '1s' }),
    ]).finally(() => server.start());
    await eventually(() => {
      expect(said).toContainEqual(expect.stringMatching(/refuses this cache.*password/));
      expect(said).toContainEqual(expect.stringMatching(/refuses this cache.*products/));
    });
    expect(said.join()).not.toContain('hunter2');
  });

  test('track gives way to the writers of a table that a long transaction holds', async () => {
    const [store, said] = [await server.createDatabase(), warnings()];
    await server.query(PRODUCTS, store);
    const long = new pg.Client(store);
    onTestFinished(() => long.end());
    await long.connect();
    await long.query('BEGIN; INSERT INTO products VALUES (8, 1)');
    const cache = await open({ store, track, lease: '2s' });
    await priceIn(store, cache);
    expect(said).toEqual([expect.stringMatching(/long transaction.*lock timeout/)]);
    await long.query('COMMIT');
    await eventually(async () => {
      await priceIn(store, cache);
      expect(await cache.get('price')).toBe(10);
    });
  });

  test('a store that is down at the start is used, and tracked, once it is up', async () => {
    const [store, said] = [await server.createDatabase(), warnings()];
    await server.query(PRODUCTS, store);
    await server.stop('fast');
    const cache = await open({ store, track, lease: '2s' });
    const during = await cache.getOrSet('price', () => 9).finally(() => server.start());
    expect([during, said]).toEqual([9, [expect.stringMatching(/yet to be tracked/)]]);
    await eventually(async () => {
      await priceIn(store, cache);
      expect(await cache.get('price')).toBe(10);
    });
    await server.query('UPDATE products SET price = 12', store);
    await eventually(async () => expect(await priceIn(store, cache)).toBe(12));
  });

  test.each([
    ['at once', PRODUCTS, ''],
    ['only later', '', PRODUCTS],
  ])(
    'a database that is reset is tracked again, if its table is back %s',
    async (_, now, later) => {
      const [store, said] = [await server.createDatabase(), warnings()];
      await server.query(PRODUCTS, store);
      const cache = await open({ store, track, lease: '500ms' });
      await eventually(() => cache.set('old', true));
      await server.query(`DROP SCHEMA public CASCADE; CREATE SCHEMA public; ${now}`, store);
      if (later) {
        await eventually(() =>
          expect(said).toContainEqual(expect.stringMatching(/refuses this cache.*products/)),
        );
        await eventually(() => expect(cache.stats().connected).toBe(false));
        await server.query(later, store);
      }
      await eventually(async () => {
        await priceIn(store, cache);
        expect(await cache.getMany(['old', 'price'], CRITICAL)).toEqual([undefined, 10]);
      });
      await server.query('UPDATE products SET price = 12', store);
      await eventually(async () => expect(await priceIn(store, cache)).toBe(12));
    },
  );
});
