import { execFileSync } from 'node:child_process';
import type { Store } from '@cachetree/core';
import { describe, expect, onTestFinished, test } from 'vitest';
import { PostgresCluster } from './cluster.ts';
import { postgresIsMissing, PostgresServer } from './server.ts';
import { eventually, frozen, open, standBy, write } from './support.ts';

const LONG = 60_000;

async function cluster(isSynchronous = false) {
  const made = await PostgresCluster.create({ isSynchronous });
  onTestFinished(() => made.destroy());
  return made;
}

/** The URL of a schema whose user has no special rights. */
async function ordinary(server: PostgresServer) {
  await server.query(`CREATE USER app PASSWORD 'app-pw'; CREATE SCHEMA app AUTHORIZATION app`);
  return server.url().replace(/\/\/.*@/, '//app:app-pw@');
}

function expectJump(store: Store, above: number) {
  const { position, horizon } = store.opened;
  expect(position).toBeGreaterThan(Math.max(above, 1e12));
  expect([horizon, store.catalog!.lastMarkVersion]).toEqual([position, position]);
  expect([store.log, store.catalog!.marks]).toEqual([[], []]);
  return position;
}

describe.skipIf(postgresIsMissing())('a PostgreSQL store', () => {
  test('keeps every commit and tagged value when a synchronous replica is promoted', async () => {
    const servers = await cluster(true);
    const url = servers.address.url(await ordinary(servers.primary));
    const owner = await open(url, LONG);
    const rows = [{ ...write(1).rows[0]!, tags: ['t'] }];
    await owner.commit({ ...write(1), rows, logged: { number: 1, body: 'a' } });
    await expect(standBy(servers.replica.url()).store).rejects.toMatchObject({
      code: 'UNAVAILABLE',
      message: expect.stringContaining('read-only'),
    });

    const taking = eventually(() => standBy(url).store);
    await servers.failOver();
    const next = await taking;
    const position = expectJump(next, 1);
    expect(await next.scan(undefined, 9)).toEqual(rows);
    await expect(owner.confirm(LONG)).rejects.toMatchObject({ code: 'UNAVAILABLE' });

    await next.commit({ ...write(position + 1), logged: { number: 1, body: 'b' } });
    await servers.replica.restart('crash');
    expect(await open(url, LONG)).toMatchObject({
      opened: { position: position + 1, horizon: position },
      log: [{ body: 'b' }],
    });
  });

  test('gives no version twice when two replicas of one base are promoted in turn', async () => {
    const servers = await cluster();
    const owner = await open(servers.address.url(), LONG);
    await owner.commit(write(1, 'kept'));
    const second = await servers.primary.createReplica();
    onTestFinished(() => second.destroy());
    await second.reload({ primary_conninfo: '' });
    await eventually(async () =>
      expect(await second.query('TABLE pg_stat_wal_receiver')).toEqual([]),
    );
    await servers.stopReplicating();
    await owner.commit(write(2, 'lost'));
    await servers.failOver();
    await second.query('SELECT pg_promote()');

    let given = 2;
    for (const promoted of [servers.replica, second]) {
      const [{ file }] = await promoted.query(
        'SELECT pg_walfile_name(pg_current_wal_lsn()) AS file',
      );
      expect(file).toMatch(/^00000002/);
      const store = await open(promoted.url(), LONG);
      given = expectJump(store, given) + 1;
      expect(await store.scan(undefined, 9)).toEqual(write(1, 'kept').rows);
      await store.commit(write(given));
    }
  });

  test('of schema 1 jumps on a replica that was promoted before it saw the migration', async () => {
    const servers = await cluster();
    const url = servers.address.url(await servers.primary.createDatabase());
    await servers.primary.query(frozen(1), url);
    await servers.stopReplicating();
    const owner = await open(url, LONG);
    expect(owner.opened.position).toBe(4);
    await owner.commit(write(5));
    await servers.failOver();
    expectJump(await open(url, LONG), 5);
    expect((await open(await servers.replica.createSchema())).opened.position).toBe(0);
  });

  test('jumps each time a dump is loaded, and opens where the server tells it nothing', async () => {
    const server = await PostgresServer.create();
    onTestFinished(() => server.destroy());
    const url = await ordinary(server);
    await server.query('REVOKE ALL ON FUNCTION pg_control_system, pg_current_wal_lsn FROM PUBLIC');
    let store = await open(url, LONG);
    await store.commit(write(1));
    await store.close();
    store = await open(url, LONG);
    expect(store.opened.position).toBe(1);
    const input = execFileSync(server.program('pg_dump'), ['--clean', '--table=cachetree_*', url]);

    for (let given = 2, loads = 0; loads < 2; loads++) {
      await store.commit(write(given));
      await store.close();
      execFileSync(server.program('psql'), ['-X', '--set=ON_ERROR_STOP=1', url], { input });
      store = await open(url, LONG);
      given = expectJump(store, given) + 1;
    }
    expect(await store.restore!()).toBeGreaterThan(store.opened.position);
  });
});
