import { readdirSync } from 'node:fs';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
// eslint-disable-next-line @nx/enforce-module-boundaries -- The test server is not published.
import { postgresIsMissing, PostgresServer } from '../../../store-postgres/test/server.ts';
import { workspace } from './support.ts';

const RUN = 'run --faults all --ops 200 --seed 5';
const ENDLESS = 'run --ops 2000000';

describe('with SQLite configured', () => {
  const files = { 'cachetree.yaml': 'store: sqlite:real.db', 'real.db': 'precious' };

  test('a seed still replays, and the real file is left alone', async () => {
    const place = workspace(files);
    await Promise.all([place.json(`${RUN} --history one`), place.json(`${RUN} --history two`)]);
    expect(place.read('one')).toBe(place.read('two'));
    expect(place.read('real.db')).toBe('precious');
    expect(readdirSync(place.temporary)).toEqual([]);
  });

  test('Ctrl-C removes the scratch file', async () => {
    const place = workspace(files);
    const { child, exited } = await place.startUntil(ENDLESS, /committed/);
    expect(readdirSync(place.temporary)).toHaveLength(1);
    child.kill('SIGINT');
    expect(await exited).toEqual([null, 'SIGINT']);
    expect(readdirSync(place.temporary)).toEqual([]);
  });
});

describe.skipIf(postgresIsMissing())('with PostgreSQL configured', () => {
  let server: PostgresServer;
  beforeAll(async () => void (server = await PostgresServer.create()));
  afterAll(() => server?.destroy());
  const configured = (url: string) => workspace({ 'cachetree.yaml': `store: ${url}` });
  const leftovers = () =>
    server.query(`SELECT nspname FROM pg_namespace WHERE nspname LIKE 'cachetree%'
      UNION SELECT relname FROM pg_class WHERE relname LIKE 'cachetree%'`);

  test('a run lives in a schema of its own, whatever schema the URL names', async () => {
    const place = configured(await server.createSchema());
    const [one, two] = await Promise.all([place.call(RUN), place.call(RUN)]);
    expect(one).toMatchObject({ code: 0, stdout: expect.stringContaining('store postgres') });
    expect(two).toEqual(one);
    expect(await leftovers()).toEqual([]);
  });

  test('a killed database role gets its scratch schema back', async () => {
    const place = workspace({ 'cachetree.yaml': `store: ${server.url()}\nnodes: { db: {} }` });
    const result = await place.json('run --processes --faults crashes --ops 40 --seed 1');
    expect(result.faults).toBeGreaterThan(0);
    expect(await leftovers()).toEqual([]);
  });

  test('Ctrl-C drops the schema', async () => {
    const { child, exited } = await configured(server.url()).startUntil(ENDLESS, /committed/);
    expect(await leftovers()).not.toEqual([]);
    child.kill('SIGINT');
    await exited;
    expect(await leftovers()).toEqual([]);
  });

  test('a server that is not on loopback by name is left alone', async () => {
    const place = configured(server.url().replace('127.0.0.1', '0.0.0.0'));
    const { code, stdout, stderr } = await place.call('run --ops 10');
    expect(stderr).toContain('the configured PostgreSQL is on another host');
    expect([code, stdout]).toEqual([0, expect.stringContaining('store sqlite')]);
  });
});
