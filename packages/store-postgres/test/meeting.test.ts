import { execFile } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import { storeConformance } from '@cachetree/core/conformance';
import { freePorts, isAlreadyOwned, STORE_MARK } from '@cachetree/core/internal';
import pg from 'pg';
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { meetingPostgres } from '../src/internal.ts';
import { PASSWORD, postgresIsMissing, PostgresServer } from './server.ts';
import { eventually, withStandbys, write } from './support.ts';

const run = promisify(execFile);
const configOf = (url: string) => withStandbys(url, 60_000);
const find = (url: string, ticket = 't') => meetingPostgres().findOwner(configOf(url), ticket);
const UNOWNED = { isOwned: false };
const SILENT = { isOwned: true };

async function own(url: string, announcement?: string) {
  const store = await meetingPostgres().open(configOf(url));
  onTestFinished(() => store.close());
  if (announcement) await store.announce(announcement);
  return store;
}

/** As a candidate is between its lock and its takeover. */
async function lockOnly(url: string) {
  const client = new pg.Client(url);
  await client.connect();
  onTestFinished(() => client.end());
  await client.query(
    `SELECT pg_advisory_lock(${STORE_MARK}, current_schema()::regnamespace::oid::integer)`,
  );
}

describe.skipIf(postgresIsMissing())('meeting in PostgreSQL', () => {
  let server: PostgresServer;
  beforeAll(async () => void (server = await PostgresServer.create()));
  afterAll(() => server?.destroy());

  const fresh = async () => ({ plugin: meetingPostgres(), store: await server.createSchema() });
  for (const { name, run } of storeConformance(fresh)) test(name, run);

  test('an announcement is believed from when it is made until its owner closes', async () => {
    const url = await server.createSchema();
    expect(await find(url)).toEqual(UNOWNED);
    expect(await server.query(`SELECT to_regclass('cachetree_meta') AS meta`, url)).toEqual([
      { meta: null },
    ]);
    const store = await own(url);
    expect(store.localHost).toBe('127.0.0.1');
    expect(await find(url)).toEqual(SILENT);
    for (const announcement of ['first', `é\0'$1`]) {
      await store.announce(announcement);
      expect(await find(url)).toEqual({ isOwned: true, announcement });
    }
    await store.close();
    expect(await find(url)).toEqual(UNOWNED);
    const next = await own(server.throughSocket(url));
    expect(next.localHost).toBe('127.0.0.1');
    expect(await find(url)).toEqual(SILENT);
    await next.announce('next');
    expect(await server.query('TABLE cachetree_announcement', url)).toHaveLength(1);
    expect(await next.redeem('t')).toBe(false);
  });

  test('and not between the lock of the next owner and its takeover', async () => {
    const url = await server.createSchema();
    await (await own(url, 'gone')).close();
    await lockOnly(url);
    expect(await find(url)).toEqual(SILENT);
  });

  test('an owner that is replaced is not believed, and can neither announce nor admit', async () => {
    const url = await server.createSchema();
    const store = await own(url, 'here');
    await find(url);
    await server.query('UPDATE cachetree_meta SET owner = gen_random_uuid()', url);
    expect(await find(url)).toEqual(SILENT);
    await expect(store.announce('again')).rejects.toThrow('no longer owns');
    await expect(store.redeem('t')).rejects.toThrow('no longer owns');
  });

  test('a dump, a template and a base backup do not lead to the original', async () => {
    const [url, loaded] = [await server.createDatabase(), await server.createDatabase()];
    await own(url, 'production');
    const { stdout } = await run(server.program('pg_dump'), [url]);
    await run(server.program('psql'), ['-f', server.writeFile('dump.sql', stdout), loaded]);
    await server.query(`CREATE DATABASE twin TEMPLATE ${new URL(loaded).pathname.slice(1)}`);
    const beside = stdout.replaceAll('public.', 'beside.');
    await server.query('CREATE SCHEMA beside', url);
    await run(server.program('psql'), ['-f', server.writeFile('beside.sql', beside), url]);
    const backup = await server.createReplica();
    onTestFinished(() => backup.destroy());
    await backup.query('SELECT pg_promote()');

    const restored = backup.url(new URL(url).pathname.slice(1));
    const copies = [loaded, server.url('twin'), `${url}?options=-csearch_path%3Dbeside`, restored];
    for (const copy of copies) {
      const query = copy === restored ? backup.query.bind(backup) : server.query.bind(server);
      expect(await query('TABLE cachetree_announcement', copy)).toHaveLength(1);
      expect(await find(copy)).toEqual(UNOWNED);
      await lockOnly(copy);
      expect(await find(copy)).toEqual(SILENT);
    }
    expect(await find(url)).toMatchObject({ announcement: 'production' });
  });

  test('a ticket is good once and for a while, and old ones are removed', async () => {
    const url = await server.createSchema();
    const store = await own(url, 'here');
    await Promise.all(['once', 'late', 'never'].map((ticket) => find(url, ticket)));
    const answers = await Promise.all(['other', 'once', 'once'].map(store.redeem));
    expect(answers).toEqual([false, true, false]);
    await server.query(
      `UPDATE cachetree_tickets SET expires_at = expires_at - '241 s'::interval`,
      url,
    );
    expect(await store.redeem('late')).toBe(false);
    await find(url, 'new');
    expect(await server.query(`SELECT encode(hash, 'escape') FROM cachetree_tickets`, url)).toEqual(
      [{ encode: 'new' }],
    );
  });

  test('a ticket stays used when a commit of several statements is undone', async () => {
    const url = await server.createSchema();
    const store = await own(url, 'here');
    await find(url);
    await server.query('ALTER TABLE cachetree_marks ADD CHECK (false)', url);
    const commit = store.commit({ ...write(1), marks: [{ scope: 's', version: 1 }] });
    expect(await store.redeem('t')).toBe(true);
    expect(await commit).toMatchObject({ committed: false });
    expect(await store.redeem('t')).toBe(false);
  });

  test.each([
    ['reader', 'GRANT pg_read_all_data TO reader'],
    ['held', 'ALTER ROLE held SUPERUSER; ALTER ROLE held SET default_transaction_read_only = on'],
  ])('a role that cannot write (%s) is told so', async (role, rights) => {
    const url = await server.createSchema();
    await own(url, 'here');
    await server.query(`CREATE ROLE ${role} LOGIN PASSWORD '${PASSWORD}'; ${rights}`);
    await expect(find(url.replace('//postgres', `//${role}`))).rejects.toMatchObject({
      code: 'INVALID_CONFIG',
      message: expect.stringContaining('Only a user who can write the store may join'),
    });
    expect(await server.query('TABLE cachetree_tickets', url)).toEqual([]);
  });

  test('a mistake is told from an outage, and no password is shown', async () => {
    const url = server.url();
    await server.query(`CREATE ROLE crowded LOGIN PASSWORD '${PASSWORD}' CONNECTION LIMIT 0`);
    for (const [wrong, code, cause] of [
      [url.replace(PASSWORD, `${PASSWORD}!`), 'INVALID_CONFIG', 'password authentication failed'],
      [url.replace(`:${PASSWORD}`, ''), 'INVALID_CONFIG', 'in the URL or in PGPASSWORD'],
      [server.url('missing'), 'INVALID_CONFIG', 'does not exist'],
      [`${url}?options=-csearch_path%3Dmissing`, 'INVALID_CONFIG', 'names no schema'],
      [url.replace(PASSWORD, `a/${PASSWORD}`), 'INVALID_CONFIG', 'must look like'],
      [url.replace(`:${server.port}`, `:${await freePorts(1)}`), 'UNAVAILABLE', 'ECONNREFUSED'],
      [url.replace('//postgres', '//crowded'), 'UNAVAILABLE', 'too many connections'],
    ] as const) {
      const error = await find(wrong).catch((error) => error);
      expect(error).toMatchObject({ code, message: expect.stringContaining(cause) });
      expect(error.message).not.toContain(PASSWORD);
    }
  });

  test('five that start together end with one owner, on one connection', async () => {
    const url = await server.createDatabase();
    const start = async () => (await find(url), own(url, 'here'));
    const results = await Promise.allSettled(Array.from({ length: 5 }, start));
    const refusals = results.flatMap((result) => ('reason' in result ? [result.reason] : []));
    expect(refusals.map(isAlreadyOwned)).toEqual([true, true, true, true]);
    const OTHERS = `SELECT FROM pg_stat_activity WHERE datname = current_database()
      AND application_name = 'cachetree'`;
    await eventually(async () => expect(await server.query(OTHERS, url)).toHaveLength(1));
  });

  test('neither an owner nor a standby keeps its process alive, but a call does', async () => {
    const script = fileURLToPath(new URL('idle-process.ts', import.meta.url));
    const url = await server.createSchema();
    const { stdout } = await run(process.execPath, ['--import', 'tsx', script, url], {
      cwd: fileURLToPath(new URL('../../..', import.meta.url)),
    });
    expect(stdout).toBe('aborted here true');
    await eventually(async () => expect(await find(url)).toEqual(UNOWNED));
  });
});
