import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { postgresIsMissing, PostgresServer } from './server.ts';
import { beforeWrite, eventually, open, refusal, write } from './support.ts';

describe.skipIf(postgresIsMissing())('PostgreSQL', () => {
  let server: PostgresServer;
  beforeAll(async () => void (server = await PostgresServer.create()));
  afterAll(() => server?.destroy());

  async function reload(settings: Record<string, string>) {
    const defaults = Object.fromEntries(Object.keys(settings).map((name) => [name, null]));
    onTestFinished(() => server.reload(defaults));
    await server.reload(settings);
  }

  describe('after a reload', () => {
    test('that turns synchronous_commit off, a crash loses no commit', async () => {
      const url = await server.createSchema();
      const store = await open(url);
      await reload({ synchronous_commit: 'off', wal_writer_delay: '10s' });
      for (let version = 1; version <= 20; version++) await store.commit(write(version));
      await server.restart('crash');
      expect((await open(url)).opened.position).toBe(20);
    });

    test.each([
      ['remote_apply', 'off', 'remote_apply'],
      ['on', 'local', 'on'],
      ['local', 'on', 'on'],
      ['on', 'remote_apply', 'remote_apply'],
    ])('from synchronous_commit=%s to %s, commits use %s', async (before, after, used) => {
      const url = await server.createSchema();
      await reload({ synchronous_commit: before });
      const store = await open(url);
      await server.query(beforeWrite(`RAISE 'is %', current_setting('synchronous_commit')`), url);
      await reload({ synchronous_commit: after });
      await store.confirm(1000);
      expect(await store.commit(write(1))).toEqual(refusal(`is ${used}`));
    });
  });

  describe('with its synchronous standby missing', () => {
    const WAITING = `FROM pg_stat_activity WHERE wait_event = 'SyncRep'`;
    const CAUSE = /waiting for a synchronous standby.*synchronous_standby_names, which is 'absent'/;

    /** The checkpointer passes the setting on to commits, a moment after the reload. */
    async function loseStandby() {
      await reload({ synchronous_standby_names: 'absent', client_min_messages: 'error' });
      await server.query('CHECKPOINT');
    }

    // One test, so that the two waits overlap.
    test('an open and a commit are in doubt, and say why until it is back', async () => {
      const urls = [await server.createSchema(), await server.createSchema()] as const;
      const store = await open(urls[0]);
      await loseStandby();
      const doubt = { code: 'UNAVAILABLE', message: expect.stringMatching(CAUSE) };
      await Promise.all([
        expect(store.commit(write(1))).rejects.toMatchObject(doubt),
        expect(open(urls[1])).rejects.toMatchObject(doubt),
      ]);
      await store.close();
      for (const url of urls) await expect(open(url)).rejects.toMatchObject(doubt);

      await server.reload({ synchronous_standby_names: null });
      expect((await eventually(() => open(urls[0]))).opened.position).toBe(1);
    });

    test.each([
      ['one statement', 1],
      ['several statements', 10],
    ])('a commit of %s whose wait is cancelled is in doubt', async (_, count) => {
      const store = await open(await server.createSchema(), 10_000);
      await loseStandby();
      const value = 'x'.repeat(2 ** 20);
      const rows = Array.from({ length: count }, (_, at) => write(at + 1, value, `k${at}`).rows);
      const commit = store.commit({ ...write(count), rows: rows.flat() });
      const cancel = async () =>
        expect(await server.query(`SELECT pg_cancel_backend(pid) ${WAITING}`)).toHaveLength(1);
      await Promise.all([
        expect(commit).rejects.toThrow('synchronous standby'),
        eventually(cancel),
      ]);
    });
  });
});
