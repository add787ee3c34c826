import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import {
  Deployment,
  PASSWORD,
  PATIENT,
  postgresIsMissing,
  PostgresServer,
} from '../durability/rigs.ts';

describe.skipIf(postgresIsMissing())('cachetree track', () => {
  let server: PostgresServer;
  beforeAll(async () => {
    server = await PostgresServer.create();
    await server.query(`CREATE TABLE products (id int, price numeric);
      CREATE SCHEMA "Odd"; CREATE TABLE "Odd"."It's \\ a.b" ("Id" int); CREATE TABLE "User" ()`);
  });
  afterAll(() => server?.destroy());

  async function deploy(store?: string) {
    const site = await Deployment.create({ store: store ?? (await server.createSchema()) });
    onTestFinished(() => site.destroy());
    return site;
  }

  test('passes on the warning that a column is no longer tracked', async () => {
    const site = await deploy();
    await server.query('CREATE TABLE renamed (old integer)');
    await site.run('track', 'renamed', 'old');
    await server.query('ALTER TABLE renamed RENAME old TO new');
    expect((await site.run('track', 'renamed')).stderr).toMatch(/^warning: column 'old'/);
  });

  test('works before any tree has run, and while one owns the store', async () => {
    const site = await deploy();
    expect(await site.run('track', 'products', 'id')).toEqual({
      code: 0,
      stdout: 'Tracking products. Its tags are: products, products.id:VALUE\n',
      stderr: '',
    });
    await site.serve('db');
    const cache = await site.connect({ only: 'db' });
    const survives = async (tag: string, change: string) => {
      await cache.sync(PATIENT);
      await cache.set('k', 1, { ...PATIENT, tags: [tag] });
      await server.query(change);
      await cache.sync(PATIENT);
      return (await cache.get('k', PATIENT)) === 1;
    };
    expect(await survives('products.id:7', 'INSERT INTO products VALUES (7)')).toBe(false);
    expect(await survives('products.id:7', 'INSERT INTO products VALUES (8)')).toBe(true);

    expect((await site.run('track', 'User', '--json')).stdout).toBe(
      '{"table":"User","tags":["User"]}\n',
    );
    expect(await survives('User', 'TRUNCATE "User"')).toBe(false);
    expect((await site.run('untrack', 'User')).stdout).toBe('User is no longer tracked.\n');
    expect((await site.run('untrack', 'User')).stdout).toBe('User was not tracked.\n');
    expect(await survives('User', 'TRUNCATE "User"')).toBe(true);

    const nowhere = await deploy('memory');
    const odd = `Odd."It's \\ a.b"`;
    const insert = `INSERT INTO "Odd"."It's \\ a.b" VALUES (1)`;
    await server.query(
      (await nowhere.run('track', odd, 'Id', '--print')).stdout,
      site.config.store,
    );
    expect(await survives("It's \\ a.b.Id:1", insert)).toBe(false);
    await server.query((await nowhere.run('untrack', odd, '--print')).stdout, site.config.store);
    expect(await survives("It's \\ a.b.Id:1", insert)).toBe(true);
  });

  test('names what is wrong, and never shows the password', async () => {
    const site = await deploy();
    for (const [args, problem] of [
      [['products; DROP TABLE products'], '"products; DROP TABLE products" does not exist'],
      [['none.products'], 'schema "none" does not exist'],
      [['products', 'cost'], "no column 'cost'"],
      [['products', 'price'], "column 'price' is of type numeric"],
    ] as const) {
      const { code, stderr } = await site.run('track', ...args);
      expect([code, stderr]).toEqual([2, expect.stringContaining(problem)]);
      expect(stderr).not.toContain(PASSWORD);
    }
  });
});
