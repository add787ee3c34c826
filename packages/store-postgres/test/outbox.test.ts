import { readFileSync } from 'node:fs';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { postgresIsMissing, PostgresServer } from './server.ts';
import { connectAs, drain, ROLES, ROOMY, siteOn } from './sql-site.ts';
import { beforeWrite, eventually, open, refusal, write } from './support.ts';

describe.skipIf(postgresIsMissing())('the outbox', () => {
  let server: PostgresServer;
  beforeAll(async () => {
    server = await PostgresServer.create();
    await server.reload({ fsync: 'off', autovacuum: 'off' });
    await server.query(ROLES);
  });
  afterAll(() => server?.destroy());

  test('takes tags as text, when their transaction commits and not if it rolls back', async () => {
    const { owner, tags } = await siteOn(server);
    const odd = ['NULL', "it's", '{"a",\\b}', 'é😀\n', 'x'.repeat(1024)];
    await owner('BEGIN');
    await owner('SELECT cachetree_invalidate(VARIADIC $1::text[])', [odd]);
    await owner(`SAVEPOINT s; SELECT cachetree_invalidate('undone'); ROLLBACK TO s`);
    expect(await tags()).toEqual([]);
    await owner(`COMMIT; BEGIN; SELECT cachetree_invalidate('never'); ROLLBACK`);
    await owner(
      `SELECT cachetree_invalidate(VARIADIC '{{p},{q}}'), cachetree_invalidate(VARIADIC '{}')`,
    );
    expect(await tags()).toEqual([...odd, 'p', 'q'].sort());
    expect(await owner('SELECT * FROM cachetree_outbox')).toEqual([]);
  });

  test('names a wrong tag', async () => {
    const { owner } = await siteOn(server);
    const call = (list: string) => owner(`SELECT cachetree_invalidate(${list})`);
    await expect(call(`'a', NULL`)).rejects.toThrow('tag 2 is null');
    await expect(call(`''`)).rejects.toThrow('tag 1 is empty');
    await expect(call(`repeat('é', 513)`)).rejects.toThrow("longer than 1024 bytes: 'ééé");
    await expect(call('VARIADIC NULL::text[]')).rejects.toThrow('the list of tags is null');
  });

  test('is closed to another role until it is granted the function', async () => {
    const { owner, as, home, tags } = await siteOn(server);
    const other = await as('other');
    await owner(`GRANT USAGE ON SCHEMA ${home} TO other`);
    await expect(other(`SELECT cachetree_invalidate('a')`)).rejects.toThrow('permission denied');
    await owner('GRANT EXECUTE ON FUNCTION cachetree_invalidate TO other');
    await other(
      `CREATE TEMP TABLE cachetree_outbox (tags text[]); SELECT cachetree_invalidate('a')`,
    );
    expect(await tags()).toEqual(['a']);
  });

  test('shows transactions in whatever order they commit, and makes none wait', async () => {
    const { as, tags } = await siteOn(server);
    const [first, second, third] = await Promise.all([as('owner'), as('owner'), as('owner')]);
    await third('BEGIN; SELECT txid_current()');
    await first(`BEGIN; SAVEPOINT s; SELECT cachetree_invalidate('same', 'first')`);
    await second(`SELECT cachetree_invalidate('same', 'second')`);
    expect(await tags()).toEqual(['same', 'second']);
    expect(await tags()).toEqual([]);
    await first('COMMIT');
    expect(await tags()).toEqual(['first', 'same']);
    await third(`SELECT cachetree_invalidate('third'); COMMIT`);
    expect(await tags()).toEqual(['third']);
  });

  test('misses nothing, however reads, partial drains and commits interleave', async () => {
    const { as, owner, read, store } = await siteOn(server);
    const writers = await Promise.all([1, 2, 3, 4].map(() => as('owner')));
    for (const writer of writers) await writer('BEGIN');
    let state = 1;
    const below = (count: number) => (state = (state * 48271) % 2147483647) % count;
    for (let step = 0; step < 600; step++) {
      const [action, who] = [below(10), below(writers.length)];
      if (action < 4) {
        await writers[who]?.(`SELECT cachetree_invalidate('${step}')`);
      } else if (action < 6) {
        await writers[who]?.('COMMIT; BEGIN');
      } else {
        const entries = 1 + below(8);
        const outbox = await read({ ...ROOMY, entries });
        const undrained = (await owner('SELECT FROM cachetree_outbox')).length;
        expect(outbox.isBacklog).toBe(undrained > entries);
        expect(outbox.entries).toHaveLength(Math.min(undrained, entries));
        const isWhole = below(3) === 0;
        const some = outbox.entries.filter(() => isWhole || below(3) === 0);
        await drain(store, { ...outbox, entries: some });
        expect(await owner('SELECT FROM cachetree_outbox')).toHaveLength(undrained - some.length);
      }
    }
  });

  test('keeps its rows unless the commit that drains them succeeds', async () => {
    const { owner, read, store, home } = await siteOn(server);
    await owner(`SELECT cachetree_invalidate('a')`);
    const before = await read();
    const drained = before.entries.map(({ id }) => id);
    await owner(`SET search_path = ${home}; ${beforeWrite(`RAISE 'no room'`)}`);
    expect(await store.commit({ ...write(1), drained })).toEqual(refusal('no room'));
    await owner(`DROP TRIGGER hook ON cachetree_entries;
      CREATE TRIGGER hook BEFORE DELETE ON cachetree_outbox EXECUTE FUNCTION hook()`);
    expect(await store.commit({ ...write(1), drained })).toEqual(refusal('no room'));
    expect((await store.load(['a'], [])).rows).toEqual([undefined]);
    expect(await read()).toEqual(before);

    await owner('UPDATE cachetree_meta SET owner = NULL');
    await expect(read()).rejects.toMatchObject({ code: 'UNAVAILABLE' });
  });

  test('leaves out the tags of a backlog', async () => {
    const { owner, read } = await siteOn(server);
    await owner(`SELECT cachetree_invalidate(VARIADIC array_fill(repeat('a', 1000), '{2000}'))`);
    expect(await read()).toEqual({
      entries: [{ id: expect.any(String), tags: [] }],
      isBacklog: true,
    });
    const roomier = await read({ entries: 1, bytes: 2 ** 21 });
    expect([roomier.isBacklog, roomier.entries[0]?.tags.length]).toEqual([false, 2000]);
  });

  test('is not searched through drained rows, even if an old transaction keeps them', async () => {
    const { owner, as, read, tags, store } = await siteOn(server);
    await (
      await as('owner')
    )('BEGIN ISOLATION LEVEL REPEATABLE READ; SELECT txid_current()');
    await owner(`SELECT cachetree_invalidate('a') FROM generate_series(1, 5000)`);
    await tags();
    for (let reads = 0; reads < 50; reads++) await read();
    // A backend reports its counts as it ends.
    await store.close();
    const visits = await eventually(async () => {
      const [index] = await owner(`SELECT idx_scan::int, idx_tup_read::int FROM pg_stat_user_indexes
        WHERE relid = 'cachetree_outbox'::regclass`);
      expect(index?.idx_scan).toBeGreaterThanOrEqual(51);
      return index?.idx_tup_read;
    });
    expect(visits).toBeLessThan(2 * 5000);
  });

  test('drains just the rows that it read, even if the table was rewritten since', async () => {
    const { owner, read, tags, store } = await siteOn(server);
    await owner(`SELECT cachetree_invalidate('gone')`);
    await tags();
    await owner(`SELECT cachetree_invalidate('read')`);
    const outbox = await read();
    await owner(`SELECT cachetree_invalidate('later')`);
    await owner('VACUUM FULL cachetree_outbox');
    await drain(store, outbox);
    expect(await tags()).toEqual(['later']);
    expect(await owner('SELECT FROM cachetree_outbox')).toEqual([]);
  });

  test('works in a migrated store, under a publication, with bytes that are not UTF-8', async () => {
    await server.query(`CREATE DATABASE old ENCODING 'SQL_ASCII' TEMPLATE template0`);
    const url = server.url('old');
    await server.query(readFileSync(new URL('schema-1.sql', import.meta.url), 'utf8'), url);
    const sql = await connectAs(url, 'postgres', 'CREATE PUBLICATION everything FOR ALL TABLES');
    await (await open(url)).close();
    // As after restoring a dump of the tables.
    await sql('DROP FUNCTION cachetree_invalidate');
    const store = await open(url);
    await sql(`SELECT cachetree_invalidate(E'\\xff')`);
    const outbox = await store.readOutbox?.(ROOMY);
    expect(outbox).toMatchObject({ entries: [{ tags: [] }], isBacklog: true });
    if (outbox) await drain(store, outbox);
    expect(await store.readOutbox?.(ROOMY)).toEqual({ entries: [], isBacklog: false });
  });
});
