import { fork } from 'node:child_process';
import { once } from 'node:events';
import { fileURLToPath } from 'node:url';
import { STORE_MARK } from '@cachetree/core/internal';
import pg from 'pg';
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { postgresIsMissing, PostgresServer } from './server.ts';
import { eventually, frozen, open, SHAPE } from './support.ts';

const GATE = 'WHILE NOT EXISTS (TABLE gate) LOOP PERFORM pg_sleep(0.01); END LOOP';
const OPENED = { position: 4, horizon: 1, leaseMs: 2000 };

/** SQL that runs `body` at the migration's last step, or else at the claim that follows it. */
function hook(body: string, step: 'migration' | 'claim' = 'migration') {
  const changed = step === 'claim' ? 'owner' : 'schema_version';
  return `
    CREATE TABLE gate ();
    CREATE FUNCTION hook() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN ${body}; RETURN NEW; END $$;
    CREATE TRIGGER hook AFTER UPDATE ON cachetree_meta FOR EACH ROW
      WHEN (NEW.${changed} <> OLD.${changed}) EXECUTE FUNCTION hook()`;
}

describe.skipIf(postgresIsMissing())('the migration of a PostgreSQL store', () => {
  let server: PostgresServer;
  beforeAll(async () => {
    server = await PostgresServer.create();
  });
  afterAll(() => server?.destroy());

  async function version1(setUp = '') {
    const url = await server.createDatabase();
    const sql = (text: string) => server.query(text, url);
    await sql(frozen(1));
    await sql(setUp);
    const queries = [
      SHAPE,
      ...['meta', 'entries', 'receipts'].map((at) => `TABLE cachetree_${at}`),
    ];
    return { url, sql, contents: () => Promise.all(queries.map(sql)) };
  }

  async function holding(url: string, statement: string) {
    const client = new pg.Client(url);
    onTestFinished(() => client.end());
    await client.connect();
    await client.query(statement);
    return client;
  }

  test.each([
    ['its process is killed at its last step', 'migration', false],
    ['its process is killed when only the claim is left', 'claim', false],
    ['the server crashes', 'migration', true],
  ] as const)('loses nothing if %s, and is done again', async (_, step, crashes) => {
    const { url, sql, contents } = await version1(hook(GATE, step));
    const before = await contents();
    const child = fork(fileURLToPath(new URL('opener-process.ts', import.meta.url)), [url], {
      execArgv: ['--import', 'tsx'],
      cwd: fileURLToPath(new URL('../../..', import.meta.url)),
      stdio: 'ignore',
    });
    const exited = once(child, 'exit');
    onTestFinished(() => void child.kill('SIGKILL'));
    const waiting = `SELECT FROM pg_stat_activity WHERE wait_event = 'PgSleep'`;
    await eventually(async () => expect(await sql(waiting)).toHaveLength(1));
    if (crashes) await server.restart('crash');
    child.kill('SIGKILL');
    await exited;

    await sql('INSERT INTO gate DEFAULT VALUES');
    expect(await contents()).toEqual(before);
    const store = await eventually(() => open(url));
    expect(store.opened).toEqual(OPENED);
    expect(await store.scan(undefined, 9)).toMatchObject([{ value: 'é\0' }, { value: '' }]);
  });

  test('does not happen under an owner', async () => {
    const { url, contents } = await version1();
    const before = await contents();
    await holding(url, `SELECT pg_advisory_lock(${STORE_MARK}, 'public'::regnamespace::integer)`);
    await expect(open(url)).rejects.toThrow('Another database role owns');
    expect(await contents()).toEqual(before);
  });

  test('gives way to a backup, and can be tried again', async () => {
    const { url, contents } = await version1();
    const before = await contents();
    const backup = await holding(url, 'BEGIN; LOCK cachetree_entries IN ACCESS SHARE MODE');
    await expect(open(url)).rejects.toMatchObject({
      code: 'UNAVAILABLE',
      message: expect.stringMatching(/lock timeout.*migration to schema version 2 was undone/),
    });
    expect(await contents()).toEqual(before);
    await backup.query('COMMIT');
    expect((await eventually(() => open(url))).opened).toEqual(OPENED);
  });

  test('of a big store outlasts every timeout of the session, and rewrites no entry', async () => {
    // The sleep stands for a slow disk. It is longer than the store waits for any other statement.
    const { url, sql } = await version1(`${hook('PERFORM pg_sleep(4.5)')};
      INSERT INTO cachetree_entries (key, value, version, expires_at)
      SELECT int4send(n), decode(repeat('00', 100), 'hex'), 1, 0 FROM generate_series(1, 100000) AS n`);
    const storage = `SELECT pg_relation_filenode('cachetree_entries'),
      array_agg(DISTINCT xmin::text) FROM cachetree_entries`;
    const before = await sql(storage);
    const store = await open(`${url}?options=-cstatement_timeout%3D2s`);
    expect(store.catalog!.size).toEqual({ keptBytes: 73 + 74 + 100_000 * 172, evictableBytes: 0 });
    expect(await store.catalog!.oldest(9)).toEqual([]);
    expect(await sql(storage)).toEqual(before);
  });

  test('by a user who does not own the tables names the cause', async () => {
    const { url } = await version1(`CREATE USER guest PASSWORD 'guest-pw';
      GRANT ALL ON ALL TABLES IN SCHEMA public TO guest`);
    await expect(open(url.replace(/\/\/.*@/, '//guest:guest-pw@'))).rejects.toMatchObject({
      code: 'INVALID_CONFIG',
      message: expect.stringMatching(/must be owner of table cachetree_meta.*migration/),
    });
  });
});
