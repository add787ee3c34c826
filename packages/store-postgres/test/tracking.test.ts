import { execFileSync } from 'node:child_process';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { ROWS_BY_VALUE } from '../src/tracking-trigger.ts';
import { PASSWORD, postgresIsMissing, PostgresServer } from './server.ts';
import { ROLES, siteOn } from './sql-site.ts';

const PLAIN = 'CREATE TABLE t (id int PRIMARY KEY, name text, price numeric)';
const PARTITIONED = `CREATE TABLE t (id int, name text) PARTITION BY RANGE (id);
  CREATE TABLE low PARTITION OF t FOR VALUES FROM (0) TO (10)`;
const ALL = ['t', 't.id:*'];

describe.skipIf(postgresIsMissing())('a tracked table', () => {
  let server: PostgresServer;
  beforeAll(async () => {
    server = await PostgresServer.create();
    await server.reload({ fsync: 'off' });
    await server.query(ROLES);
  });
  afterAll(() => server?.destroy());

  /** `after` runs SQL, by default as the writer, and returns the tags that it invalidated. */
  async function tracked(tables: string, call = `'t', 'id'`) {
    const site = await siteOn(server);
    await site.owner(`${tables}; SELECT cachetree_track(${call})`);
    const first = await site.tags();
    const writer = await site.as('writer');
    const after = async (text: string, sql = writer) => (await sql(text), site.tags());
    return { ...site, first, writer, after };
  }

  test('invalidates its name, and the old and new value of each column', async () => {
    const { first, after, owner } = await tracked(PLAIN, `'t', 'name', 'id', 'id'`);
    expect(first).toEqual([...ALL, 't.name:*']);
    expect(await after(`INSERT INTO t VALUES (1, 'a')`)).toEqual(['t', 't.id:1', 't.name:a']);
    expect(await after('UPDATE t SET price = 2')).toEqual(['t', 't.id:1', 't.name:a']);
    const moved = ['t', 't.id:-2', 't.id:1', 't.name:a', 't.name:null'];
    expect(await after('UPDATE t SET id = -2, name = NULL')).toEqual(moved);
    expect(await after('DELETE FROM t')).toEqual(['t', 't.id:-2', 't.name:null']);
    expect(await after('DELETE FROM t')).toEqual([]);
    expect(await after('BEGIN; INSERT INTO t VALUES (1); ROLLBACK')).toEqual([]);
    expect(await after('TRUNCATE t')).toEqual(first);

    expect(await owner(`SELECT cachetree_untrack('t') AS was`)).toEqual([{ was: true }]);
    expect(await after('INSERT INTO t VALUES (1); TRUNCATE t')).toEqual([]);
    expect(await owner(`SELECT cachetree_untrack('t') AS was`)).toEqual([{ was: false }]);
    expect(await after(`SELECT cachetree_track('t')`, owner)).toEqual(['t']);
    expect(await after('INSERT INTO t VALUES (1)')).toEqual(['t']);
  });

  test('writes each type as JavaScript does, and runs no cast or operator of a user', async () => {
    const { after, writer, app } = await tracked(
      `CREATE TYPE mood AS ENUM ('So so'); CREATE DOMAIN flag AS bool; CREATE DOMAIN deep AS flag;
       CREATE DOMAIN moody AS mood NOT NULL;
       CREATE FUNCTION cast_text(mood) RETURNS text LANGUAGE plpgsql AS $$ BEGIN RAISE 'ran'; END $$;
       CREATE FUNCTION cast_json(mood) RETURNS json LANGUAGE plpgsql AS $$ BEGIN RAISE 'ran'; END $$;
       CREATE CAST (mood AS text) WITH FUNCTION cast_text AS IMPLICIT;
       CREATE CAST (mood AS json) WITH FUNCTION cast_json;
       CREATE TABLE t (a int8, b bool, c deep, d uuid, e mood, f moody, g varchar(9), h int2)`,
      `'t', 'a', 'b', 'c', 'd', 'e', 'f', 'g', 'h'`,
    );
    await writer(`
      CREATE FUNCTION trap(text, text) RETURNS text LANGUAGE plpgsql AS $$ BEGIN RAISE 'ran'; END $$;
      CREATE OPERATOR || (LEFTARG = text, RIGHTARG = text, FUNCTION = trap);
      CREATE TEMP TABLE pg_type (); CREATE TEMP TABLE cachetree_outbox (); CREATE TEMP TABLE text ();
      SET search_path = pg_temp, ${app}, pg_catalog`);
    const uuid = 'A0EEBC99-9C0B-4EF8-BB6D-6BB9BD380A11';
    expect(
      await after(
        `INSERT INTO t VALUES (9007199254740993, true, false, '${uuid}', 'So so', 'So so', '', 0)`,
      ),
    ).toEqual(
      ['', '.a:9007199254740993', '.b:true', '.c:false', `.d:${uuid.toLowerCase()}`]
        .concat('.e:So so', '.f:So so', '.g:', '.h:0')
        .map((rest) => `t${rest}`),
    );
  });

  test('keeps odd names and values as text, and widens a value too long for a tag', async () => {
    const [table, column] = [`My "t"; $$ %s \\'.é`, `a'"%I\\ $f$`];
    const [quoted, quotedColumn] = [table, column].map((name) => `"${name.replaceAll('"', '""')}"`);
    const { writer, tags } = await tracked(
      `CREATE TABLE ${quoted} (${quotedColumn} text, loop int)`,
      `$x$${quoted}$x$, $x$${column}$x$, 'loop'`,
    );
    await writer('SET standard_conforming_strings = off');
    const start = `${table}.${column}:`;
    const longest = 'x'.repeat(1024 - Buffer.byteLength(start));
    for (const value of [`'); DROP TABLE t; -- {"\\,}`, longest, `${longest}x`]) {
      await writer(`INSERT INTO ${quoted} VALUES ($1, 1)`, [value]);
      const tag = start + (value.length > longest.length ? '*' : value);
      expect(await tags()).toEqual([table, tag, `${table}.loop:1`]);
    }
  });

  test('widens a transaction over many rows, and only that one', async () => {
    const { after, writer, read, tags } = await tracked(PLAIN);
    const many = (from: number, count: number) =>
      `INSERT INTO t SELECT generate_series(${from}, ${from + count - 1})`;
    expect(await after(many(1, ROWS_BY_VALUE))).toHaveLength(1 + ROWS_BY_VALUE);
    await writer(many(1000, 5000));
    expect((await read()).entries).toHaveLength(ROWS_BY_VALUE + 1);
    expect(await tags()).toContain('t.id:*');
    const undone = `BEGIN; SAVEPOINT s; UPDATE t SET price = 1; ROLLBACK TO s`;
    expect(await after(`${undone}; DELETE FROM t WHERE id = 7; COMMIT`)).toEqual(['t', 't.id:7']);
  });

  test('sees COPY, upserts, MERGE, cascades and replicated rows', async () => {
    const { after, as, tags, app } = await tracked(`
      CREATE TABLE parent (id int PRIMARY KEY); INSERT INTO parent VALUES (1), (2);
      CREATE TABLE t (id int PRIMARY KEY, parent int REFERENCES parent ON DELETE CASCADE)`);
    const url = `postgres://writer:${PASSWORD}@127.0.0.1:${server.port}/postgres`;
    execFileSync(server.program('psql'), ['-Xc', `COPY ${app}.t FROM STDIN`, url], {
      input: '5\t1\n',
    });
    expect(await tags()).toEqual(['t', 't.id:5']);
    const upsert = 'INSERT INTO t VALUES (5) ON CONFLICT (id) DO UPDATE SET id = 6';
    expect(await after(upsert)).toEqual(['t', 't.id:5', 't.id:6']);
    expect(
      await after(`MERGE INTO t USING parent ON t.parent = parent.id
        WHEN MATCHED THEN UPDATE SET id = 7 WHEN NOT MATCHED THEN INSERT VALUES (8, 2)`),
    ).toEqual(['t', 't.id:6', 't.id:7', 't.id:8']);
    expect(await after('DELETE FROM parent WHERE id = 2')).toEqual(['t', 't.id:8']);
    const replica = 'SET session_replication_role = replica; DELETE FROM t';
    expect(await after(replica, await as('postgres'))).toEqual(['t', 't.id:7']);
    expect(await after('TRUNCATE parent CASCADE')).toEqual(ALL);
  });

  test('sees writes straight to a partition, even a later one', async () => {
    const { after, owner } = await tracked(PARTITIONED);
    expect(await after('INSERT INTO low VALUES (1)')).toEqual(['t', 't.id:1']);
    await owner(`CREATE TABLE high (name text, id int);
      ALTER TABLE t ATTACH PARTITION high FOR VALUES FROM (10) TO (20)`);
    expect(await after('INSERT INTO high (id) VALUES (11)')).toEqual(['t', 't.id:11']);
    expect(await after('UPDATE t SET id = 12 WHERE id = 1')).toEqual(['t', 't.id:1', 't.id:12']);
    expect(await after('TRUNCATE low')).toEqual(ALL);

    const again = `SELECT cachetree_track('t')`;
    expect(await after(again, owner)).toEqual(ALL);
    expect(await after('TRUNCATE high')).toEqual(ALL);
    expect(await after(`ALTER TABLE t DETACH PARTITION high; ${again}`, owner)).toEqual(ALL);

    await after(`SELECT cachetree_track('low', 'id')`, owner);
    expect(await after('INSERT INTO t VALUES (2)')).toEqual(['low', 'low.id:2', 't', 't.id:2']);
    await owner(`SELECT cachetree_untrack('low')`);
    expect(await after('TRUNCATE low')).toEqual(ALL);
    await owner(`SELECT cachetree_untrack('t')`);
    expect(await after('INSERT INTO low VALUES (1); TRUNCATE low')).toEqual([]);
  });

  test('sees writes to an heir, and through a parent', async () => {
    const { after } = await tracked(`CREATE TABLE base (id int);
      CREATE TABLE t () INHERITS (base); CREATE TABLE heir (more text) INHERITS (t)`);
    expect(await after('INSERT INTO heir VALUES (1)')).toEqual(['t', 't.id:1']);
    expect(await after('UPDATE base SET id = 2')).toEqual(['t', 't.id:1', 't.id:2']);
    expect(await after('TRUNCATE heir')).toEqual(ALL);
  });

  test.each([
    'RENAME id TO key',
    'DROP id',
    'ALTER id TYPE numeric',
    'ALTER id TYPE date USING NULL',
  ])('after ALTER TABLE t %s, fails no writer and misses no change', async (change) => {
    const { after, owner, as } = await tracked('CREATE TABLE t (id int, n int)');
    await after('INSERT INTO t VALUES (1)');
    await owner(`ALTER TABLE t ${change}`);
    expect(await after('UPDATE t SET n = 1')).toEqual(ALL);
    expect(await after('UPDATE t SET n = 2', await as('writer'))).toEqual(ALL);

    const warnings: unknown[] = [];
    owner.client.on('notice', ({ message }) => warnings.push(message));
    expect(await after(`SELECT cachetree_track('t', 'n')`, owner)).toEqual([...ALL, 't.n:*']);
    expect(warnings).toEqual([expect.stringContaining("column 'id' of")]);
    expect(await after('DELETE FROM t')).toEqual(['t', 't.n:2']);
  });

  test('is exact again once tracked after a change of type, and keeps an earlier name', async () => {
    const { after, owner } = await tracked(PLAIN);
    await after('INSERT INTO t VALUES (1)');
    await after(`ALTER TABLE t ALTER id TYPE bigint; SELECT cachetree_track('t', 'id')`, owner);
    expect(await after('UPDATE t SET price = 1')).toEqual(['t', 't.id:1']);
    await after(`ALTER TABLE t RENAME TO u; SELECT cachetree_track('u')`, owner);
    expect(await after('UPDATE u SET price = 1')).toEqual(['t', 't.id:1', 'u']);
    await owner(`SELECT cachetree_untrack('u')`);
    expect(await after('DELETE FROM u')).toEqual([]);
  });

  test('is left alone when tracked again, unless something is missing', async () => {
    const { after, owner, writer } = await tracked(PARTITIONED);
    await writer('BEGIN; LOCK t');
    const again = `SELECT cachetree_track('t', 'id'), cachetree_track('t')`;
    expect(await after(`BEGIN READ ONLY; ${again}; COMMIT`, owner)).toEqual([]);
    await writer('COMMIT');
    expect(await after(`ALTER TABLE low DISABLE TRIGGER USER; ${again}`, owner)).toEqual(ALL);
    await after(`SELECT cachetree_track('t', 'name')`, owner);
    expect(await after(`INSERT INTO t VALUES (1, 'a')`)).toEqual(['t', 't.id:1', 't.name:a']);
  });

  test('is tracked once when many ask at once, and apart for each store', async () => {
    const { owner, as, read, app, tags } = await siteOn(server);
    await owner(PLAIN);
    const all = await Promise.all([1, 2, 3, 4].map(() => as('owner')));
    await Promise.all(all.map((sql) => sql(`SELECT cachetree_track('t', 'id')`)));
    expect((await read()).entries).toHaveLength(1);
    await tags();

    const second = await siteOn(server);
    await second.owner(`SELECT cachetree_track('${app}.t')`);
    await second.tags();
    await owner(`SELECT cachetree_untrack('t'); INSERT INTO t VALUES (1)`);
    expect([await tags(), await second.tags()]).toEqual([[], ['t']]);
  });

  test('fails its writer rather than lose an invalidation', async () => {
    const { owner, writer } = await tracked(PLAIN);
    await owner('ALTER TABLE cachetree_outbox ADD CONSTRAINT no_room CHECK (false)');
    await expect(writer('INSERT INTO t VALUES (1)')).rejects.toThrow('no_room');
  });

  test('is tracked with the rights of the caller, and gives the public none', async () => {
    const { owner, as, home, after } = await tracked(PLAIN);
    const other = await as('other');
    const functions = `FROM pg_proc WHERE pronamespace = $1::regnamespace`;
    const unsafe = `has_function_privilege('writer', oid, 'EXECUTE') OR proconfig IS NULL`;
    expect(await owner(`SELECT proname ${functions} AND (${unsafe})`, [home])).toEqual([]);
    const before = await owner(`SELECT proname ${functions} ORDER BY 1`, [home]);

    await owner(`GRANT USAGE ON SCHEMA ${home} TO other; GRANT EXECUTE ON FUNCTION
      cachetree_track, cachetree_untrack, cachetree_invalidate, cachetree_make_trigger TO other`);
    await expect(other(`SELECT cachetree_track('t', 'name')`)).rejects.toThrow('permission denied');
    await expect(other(`SELECT cachetree_untrack('t')`)).rejects.toThrow('must be owner');
    await after(
      `CREATE TABLE theirs (id int) PARTITION BY LIST (id); SELECT cachetree_track('theirs', 'id')`,
      other,
    );
    const grow = 'CREATE TABLE part PARTITION OF theirs DEFAULT; INSERT INTO part VALUES (1)';
    expect(await after(grow, other)).toEqual(['theirs', 'theirs.id:1']);
    await other(`SELECT cachetree_untrack('theirs')`);
    expect(await owner(`SELECT proname ${functions} ORDER BY 1`, [home])).toEqual(before);
  });

  test('is refused, by name, if it or a column cannot be tracked', async () => {
    const { owner, tags } = await siteOn(server);
    await owner(`CREATE DOMAIN day AS date; CREATE SEQUENCE s;
      CREATE TABLE t (a numeric, b timestamptz, c bytea, d day, e char(3), f int[], g float8);
      CREATE VIEW v AS TABLE t; CREATE TABLE base (); CREATE UNLOGGED TABLE u () INHERITS (base)`);
    const refusals = {
      ...Object.fromEntries(
        [...'abcdefg'].map((name) => [`'t', '${name}'`, `t: column '${name}' is of type`]),
      ),
      "'t', 'A'": "t: it has no column 'A'",
      "'t', 'ctid'": "it has no column 'ctid'",
      "'t', NULL": 'it has no column NULL',
      "'t', VARIADIC NULL::text[]": 'the list of columns is null',
      "'nothing'": '"nothing" does not exist',
      NULL: 'there is no such table',
      "'v'": 'v is a view',
      "'s'": 's is not a table',
      "'base'": 'u is temporary or unlogged',
      "'cachetree_outbox'": 'cachetree_outbox is part of the store',
    };
    for (const [call, message] of Object.entries(refusals)) {
      await expect(owner(`SELECT cachetree_track(${call})`), call).rejects.toThrow(message);
    }
    expect(await tags()).toEqual([]);
  });
});
