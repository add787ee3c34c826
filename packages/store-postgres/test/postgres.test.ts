import { inspect } from 'node:util';
import { storeConformance } from '@cachetree/core/conformance';
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { postgres } from '../src/index.ts';
import { PASSWORD, postgresIsMissing, PostgresServer } from './server.ts';
import { beforeWrite, eventually, frozen, open, refusal, SHAPE, write } from './support.ts';

const FORGET_ALL = { now: 0, limit: 9, deletionsBefore: 9, deletionsThrough: 0, receiptsBefore: 9 };

describe.skipIf(postgresIsMissing())('PostgreSQL', () => {
  let server: PostgresServer;
  beforeAll(async () => {
    server = await PostgresServer.create();
  });
  afterAll(() => server?.destroy());

  async function owned(lease?: number) {
    const url = await server.createSchema();
    const store = await open(url, lease);
    const [{ pid }] = await server.query(
      `SELECT pid FROM pg_locks WHERE locktype = 'advisory' AND objid = current_schema()::regnamespace`,
      url,
    );
    return { url, store, pid, sql: (text: string) => server.query(text, url) };
  }

  describe('conformance', () => {
    const fresh = async () => ({ plugin: postgres(), store: await server.createSchema() });
    for (const { name, run } of storeConformance(fresh)) test(name, run);
  });

  describe('the tables', () => {
    test('of schema version 1 still open', async () => {
      const url = await server.createDatabase();
      await server.query(frozen(1), url);
      const store = await open(url.replace('postgres:', 'postgresql:'));
      expect(store.opened).toEqual({ position: 4, horizon: 1, leaseMs: 2000 });
      expect(await store.load(['a\0b', 'brief', 'gone'], ['c'])).toEqual({
        rows: [
          { key: 'a\0b', value: 'é\0', version: 2, expiresAt: 0 },
          { key: 'brief', value: '', version: 3, expiresAt: 5000 },
          { key: 'gone', value: null, version: 4, expiresAt: 0 },
        ],
        receipts: [{ client: 'c', highest: 7, settledBelow: 6, body: 'done' }],
      });
      expect(store.catalog!.size).toEqual({ keptBytes: 73 + 74, evictableBytes: 0 });
      const receipts = [{ client: 'c', highest: 8, settledBelow: 8, body: 'next' }];
      expect(await store.commit({ ...write(5), receipts })).toEqual({ committed: true });
      const swept = await store.sweep({ ...FORGET_ALL, now: 5000, deletionsThrough: 4 });
      expect(swept).toEqual({ expired: ['brief'], horizon: 4 });
    });

    test('of schema version 2 still open, and are those of a new store', async () => {
      const [url, fresh] = [await server.createDatabase(), await server.createDatabase()];
      await server.query(frozen(2), url);
      await open(fresh);
      expect(await server.query(SHAPE, fresh)).toEqual(await server.query(SHAPE, url));

      const store = await open(url);
      const catalog = store.catalog!;
      expect(store.opened).toEqual({ position: 6, horizon: 0, leaseMs: 2000 });
      expect(store.log).toEqual([{ number: 3, body: 'é' }]);
      expect(catalog).toMatchObject({
        marks: [{ scope: 't', version: 5 }],
        lastMarkVersion: 6,
        size: { keptBytes: 75, evictableBytes: 223 },
      });
      expect(await store.scan(undefined, 9)).toEqual([
        {
          key: 'a\0b',
          value: 'é\0',
          version: 1,
          expiresAt: 0,
          tags: ['t', 'é'],
          isEvictable: true,
        },
        { key: 'brief', value: '', version: 2, expiresAt: 5000, isEvictable: true },
        { key: 'plain', value: 'v', version: 3, expiresAt: 0 },
      ]);
      expect(await store.readOutbox!({ entries: 9, bytes: 999 })).toMatchObject({
        entries: [{ tags: ['from-sql'] }],
      });
      expect(await catalog.tagged(catalog.marks, 9)).toEqual([{ tag: 't', key: 'a\0b' }]);
      await store.commit(write(7, null, 'a\0b'));
      expect(await catalog.tagged(catalog.marks, 9)).toEqual([]);
      expect(await catalog.oldest(9)).toEqual([{ key: 'brief', version: 2, bytes: 74 }]);
    });

    test('take a plain write as a heap-only update', async () => {
      const { store, sql } = await owned();
      for (const version of [1, 2, 3]) await store.commit(write(version, 'v'.repeat(version)));
      await store.close();
      const counts = `SELECT n_tup_upd, n_tup_hot_upd FROM pg_stat_user_tables
        WHERE relid = 'cachetree_entries'::regclass`;
      await eventually(async () =>
        expect(await sql(counts)).toEqual([{ n_tup_upd: '2', n_tup_hot_upd: '2' }]),
      );
    });

    test('are searched by index, though planned when they were known to be empty', async () => {
      const { store, sql } = await owned();
      const catalog = store.catalog!;
      await sql(`ALTER TABLE cachetree_entries SET (autovacuum_enabled = off);
        ALTER TABLE cachetree_tags SET (autovacuum_enabled = off);
        ANALYZE cachetree_entries, cachetree_tags`);
      const tagged = (version: number, key: string) => ({
        ...write(version, 'v', key).rows[0]!,
        tags: ['t'],
        isEvictable: true,
      });
      const search = async () => [
        await catalog.tagged([{ scope: 't', version: 3 }], 999),
        await catalog.oldest(2),
        (await catalog.list({ prefix: 'k', from: 'k5', limit: 2, bytes: 99 })).rows,
      ];
      await search();
      await store.commit({ ...write(1), rows: [tagged(1, 'k0')] });
      const rows = Array.from({ length: 1000 }, (_, at) => tagged(at + 2, `k${at}`));
      await store.commit({ ...write(1001), rows });
      await store.commit({ ...write(1002), rows: [tagged(1002, 'k999')] });
      expect((await search()).map((found) => found.length)).toEqual([1, 2, 2]);
      await store.close();

      const visited = await eventually(async () => {
        const counts = await sql(`
          SELECT seq_tup_read + (SELECT sum(idx_tup_read) FROM pg_stat_user_indexes
            WHERE relid = tables.relid) AS rows
          FROM pg_stat_user_tables AS tables WHERE n_tup_ins >= 1000
            AND relid IN ('cachetree_entries'::regclass, 'cachetree_tags'::regclass)`);
        expect(counts).toHaveLength(2);
        return counts.map((count) => Number(count.rows));
      });
      expect(Math.max(...visited)).toBeLessThan(50);
    });

    test('are refused if newer, naming both versions', async () => {
      const { url, store, sql } = await owned();
      await store.close();
      await sql('UPDATE cachetree_meta SET schema_version = 7; DROP TABLE cachetree_receipts');
      await expect(open(url)).rejects.toMatchObject({
        code: 'INVALID_CONFIG',
        message: expect.stringMatching(/version 7.*version 2/),
      });
    });

    test.each(['cachetree_meta', 'cachetree_entries'])("spare a stranger's %s", async (table) => {
      const url = await server.createSchema();
      await server.query(`CREATE TABLE ${table} AS SELECT 'theirs' AS owner`, url);
      await expect(open(url)).rejects.toMatchObject({
        code: 'INVALID_CONFIG',
        message: expect.stringContaining('not a cachetree store'),
      });
      expect(await server.query(`TABLE ${table}`, url)).toEqual([{ owner: 'theirs' }]);
      const tables = 'SELECT FROM pg_tables WHERE schemaname = current_schema()';
      expect(await server.query(tables, url)).toHaveLength(1);
    });

    test('belong to the first schema of the search path alone', async () => {
      const { url, store } = await owned();
      await store.commit(write(1));
      const scratch = await open(`${await server.createSchema()},${url.split('%3D')[1]}`);
      expect(scratch.opened).toEqual({ position: 0, horizon: 0, leaseMs: 0 });
      await store.confirm(1000);
    });

    test('give the size of a value, and pass it by, without reading it', async () => {
      const { store, sql } = await owned();
      await sql('ALTER TABLE cachetree_entries ALTER value SET STORAGE EXTERNAL');
      await store.commit(write(1, 'v', 'a'));
      const large = { ...write(2, 'x'.repeat(100_000), 'b').rows[0]!, isEvictable: true };
      await store.commit({ ...write(2), rows: [large] });
      const [{ toast }] = await sql(
        `SELECT reltoastrelid::regclass AS toast FROM pg_class WHERE oid = 'cachetree_entries'::regclass`,
      );
      // Its chunks become impossible to find, so any read of the value fails.
      await sql(`UPDATE pg_index SET indisvalid = false WHERE indrelid = '${toast}'::regclass`);

      const { rows } = await store.load(['b'], [], { bytes: [99_999], now: 0 });
      expect(rows).toMatchObject([{ withheldBytes: 100_000 }]);
      expect(await store.scan(undefined, 9, 1)).toEqual(write(1).rows);
      const listed = await store.catalog!.list({ prefix: 'b', from: 'b', limit: 9, bytes: 9 });
      expect(listed.rows).toEqual(rows);
      expect(await store.catalog!.oldest(9)).toEqual([{ key: 'b', version: 2, bytes: 100_066 }]);
      await expect(store.load(['b'], [])).rejects.toThrow('toast');
    });

    test('are neither written nor locked by an idle confirm or sweep', async () => {
      const { store, sql } = await owned();
      await store.confirm(1000);
      const before = await sql('SELECT xmin, xmax FROM cachetree_meta');
      await store.confirm(1000);
      await store.sweep(FORGET_ALL);
      expect(await sql('SELECT xmin, xmax FROM cachetree_meta')).toEqual(before);
    });
  });

  describe('opening', () => {
    test.each([
      ['a wrong password', `:${PASSWORD}@`, `:${PASSWORD}x@`, 'password authentication failed'],
      ['no password', `:${PASSWORD}@`, '@', 'password'],
      ['an unknown database', /postgres$/, 'nowhere', '"nowhere" does not exist'],
      ['an unknown schema', /$/, '?options=-csearch_path%3Dnowhere', 'search_path'],
      ['an unescaped password', /postgres:t.*@(.*)\//, `$1/${PASSWORD}@$1/`, 'percent-encoded'],
      ['a bad port', /:\d+\//, ':port/', 'must look like'],
    ])('with %s is a config error that shows no password', async (_, from, to, message) => {
      const error = await open(server.url().replace(from, to)).catch((error) => error);
      expect(error).toMatchObject({ code: 'INVALID_CONFIG' });
      expect(error.message).toContain(message);
      expect(inspect(error, { depth: null })).not.toContain(PASSWORD);
    });

    test.each([
      ['off', 'on'],
      ['remote_apply', 'remote_apply'],
    ])('turns synchronous_commit=%s into %s', async (given, used) => {
      const url = await server.createSchema();
      const store = await open(`${url}%20-csynchronous_commit%3D${given}`);
      await server.query(beforeWrite(`RAISE 'is %', current_setting('synchronous_commit')`), url);
      expect(await store.commit(write(1))).toEqual(refusal(`is ${used}`));
    });
  });

  describe('ownership', () => {
    test('is checked by every call, even if the lock is still held', async () => {
      const { url, store, sql } = await owned();
      await expect(open(url)).rejects.toThrow(/^Another database role owns schema scratch/);
      await store.commit(write(1, null));
      await sql('UPDATE cachetree_meta SET owner = gen_random_uuid()');
      await expect(store.commit(write(2))).rejects.toThrow('no longer owns');
      await expect(store.confirm(0)).rejects.toThrow('no longer owns');
      await expect(store.load([], [])).rejects.toThrow('no longer owns');
      await expect(store.sweep(FORGET_ALL)).rejects.toThrow('no longer owns');
      await expect(store.scan(undefined, 1)).rejects.toThrow('no longer owns');
      const range = { prefix: '', from: '', limit: 1, bytes: 1 };
      await expect(store.catalog!.list(range)).rejects.toThrow('no longer owns');
      await expect(store.catalog!.tagged([], 1)).rejects.toThrow('no longer owns');
      await expect(store.catalog!.oldest(1)).rejects.toThrow('no longer owns');
      expect(await sql('SELECT version FROM cachetree_entries')).toEqual([{ version: '1' }]);
    });

    test("does not pass on while the last owner's commit is undecided", async () => {
      const { url, store, pid, sql } = await owned(10_000);
      await sql(
        `CREATE TABLE gate (); ${beforeWrite('WHILE NOT EXISTS (TABLE gate) LOOP PERFORM pg_sleep(0.01); END LOOP')}`,
      );
      const commit = expect(store.commit(write(1))).rejects.toThrow();
      const waiting = `SELECT FROM pg_stat_activity WHERE pid = ${pid} AND wait_event = 'PgSleep'`;
      await eventually(async () => expect(await sql(waiting)).toHaveLength(1));
      await store.close();
      await commit;

      await expect(open(url)).rejects.toThrow('Another database role');
      await sql('INSERT INTO gate DEFAULT VALUES');
      expect((await eventually(() => open(url))).opened.position).toBe(1);
    });
  });

  describe('a server', () => {
    test('that crashes loses nothing, and can be opened again', async () => {
      const { url, store } = await owned();
      await store.commit(write(1));
      await server.stop('crash');
      await expect(store.commit(write(2))).rejects.toMatchObject({ code: 'UNAVAILABLE' });
      await expect(open(url)).rejects.toMatchObject({ code: 'UNAVAILABLE' });
      await server.start();
      expect(await (await open(url)).scan(undefined, 9)).toEqual(write(1).rows);
    });

    test('that ends the session during a commit leaves it in doubt', async () => {
      const { store, sql } = await owned();
      await sql(beforeWrite('PERFORM pg_terminate_backend(pg_backend_pid())'));
      await expect(store.commit(write(1))).rejects.toThrow('terminating connection');
    });

    test('that is read-only refuses commits, until it is not', async () => {
      const { store } = await owned();
      await store.confirm(1000);
      await store.commit(write(1, null));
      const writable = `${server.url()}?options=-cdefault_transaction_read_only%3Doff`;
      const setReadOnly = async (value: boolean) => {
        await server.query(`ALTER SYSTEM SET default_transaction_read_only = ${value}`, writable);
        await server.query('SELECT pg_reload_conf()');
      };
      onTestFinished(() => setReadOnly(false));

      await setReadOnly(true);
      await eventually(async () =>
        expect(await store.commit(write(1, null))).toEqual(refusal('read-only')),
      );
      expect(await store.sweep(FORGET_ALL)).toEqual({ expired: [], horizon: 0 });
      await store.confirm(1000);
      await setReadOnly(false);
      await eventually(async () =>
        expect(await store.commit(write(2))).toEqual({ committed: true }),
      );
    });

    test('that reports a full disk late in a large group keeps none of it', async () => {
      const { store, sql } = await owned();
      await sql(beforeWrite('IF NEW.version = 12 THEN RAISE disk_full; END IF'));
      const value = 'x'.repeat(2 ** 20);
      const rows = Array.from(
        { length: 12 },
        (_, at) => write(at + 1, value, `k${at}`).rows,
      ).flat();
      expect(await store.commit({ ...write(12), rows })).toEqual(refusal('disk_full'));
      expect(await store.commit(write(1))).toEqual({ committed: true });
      expect(await store.scan(undefined, 9)).toEqual(write(1).rows);
    });

    test('that refuses a mark keeps none of its group, and the size stays', async () => {
      const { store, sql } = await owned();
      await sql('ALTER TABLE cachetree_marks ADD CONSTRAINT refused CHECK (false)');
      const group = { ...write(1), marks: [{ scope: 't', version: 2 }] };
      expect(await store.commit(group)).toEqual(refusal('refused'));
      expect(store.catalog!.size).toEqual({ keptBytes: 0, evictableBytes: 0 });
      expect(await store.scan(undefined, 9)).toEqual([]);
    });

    test('that runs out of time for a statement is sent smaller ones', async () => {
      const { store, sql } = await owned();
      await sql(`
        CREATE FUNCTION slow() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN
          IF (SELECT count(*) FROM added) > 200 THEN RAISE query_canceled; END IF;
          RETURN NULL;
        END $$;
        CREATE TRIGGER slow AFTER INSERT ON cachetree_entries REFERENCING NEW TABLE AS added
          EXECUTE FUNCTION slow()`);
      const rows = Array.from({ length: 300 }, (_, at) => write(at + 1, 'v', `k${at}`).rows).flat();
      expect(await store.commit({ ...write(300), rows })).toEqual(refusal('query_canceled'));
      expect(await store.commit({ ...write(300), rows })).toEqual({ committed: true });
      expect(await store.scan(undefined, 999)).toHaveLength(300);
    });

    // One test, so that the three waits overlap.
    test('and its owner each give up on the other when it is slow or silent', async () => {
      const [slow, stopped, idle] = [await owned(), await owned(), await owned()];
      await slow.sql(beforeWrite('PERFORM pg_sleep(600)'));
      process.kill(stopped.pid, 'SIGSTOP');
      try {
        await Promise.all([
          expect(slow.store.commit(write(1))).resolves.toEqual(refusal('statement timeout')),
          expect(stopped.store.commit(write(1))).rejects.toThrow('no answer in 4000 ms'),
        ]);
        await stopped.store.close();
      } finally {
        process.kill(stopped.pid, 'SIGCONT');
      }
      await eventually(() => open(idle.url));
      await expect(idle.store.commit(write(1))).rejects.toThrow('idle-session timeout');
    });
  });
});
