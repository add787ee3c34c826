import { execFileSync, fork } from 'node:child_process';
import { once } from 'node:events';
import { fileURLToPath } from 'node:url';
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { FloatingAddress } from './cluster.ts';
import { pgbouncerIsMissing, startPooler } from './pooler.ts';
import { postgresIsMissing, PostgresServer } from './server.ts';
import { beforeWrite, eventually, open, standBy, write } from './support.ts';

/** A silent owner with this lease outlasts any test. */
const LONG = 60_000;
const SHORT = 1000;
const UNAVAILABLE = { code: 'UNAVAILABLE' };

function forkCandidate() {
  const child = fork(fileURLToPath(new URL('candidate-process.ts', import.meta.url)), {
    execArgv: ['--import', 'tsx'],
    cwd: fileURLToPath(new URL('../../..', import.meta.url)),
  });
  const exited = once(child, 'exit');
  onTestFinished(async () => void (child.kill('SIGKILL'), await exited));
  async function call(...message: unknown[]) {
    child.send(message);
    const [{ result, error }] = await once(child, 'message');
    if (error) throw Object.assign(new Error(), error);
    return result;
  }
  /** A short lease can run out while a stalled machine opens the store. */
  const own = (url: string, lease: number) => eventually(() => call('standBy', url, lease));
  return { child, call, own };
}

describe.skipIf(postgresIsMissing())('a standby on PostgreSQL', () => {
  let server: PostgresServer;
  beforeAll(async () => void (server = await PostgresServer.create()));
  afterAll(() => server?.destroy());

  const QUEUED = `SELECT pid FROM pg_locks
    WHERE locktype = 'advisory' AND NOT granted AND objid = current_schema()::regnamespace`;
  const queued = (url: string, count = 1) =>
    eventually(async () => {
      const found = await server.query(QUEUED, url);
      expect(found).toHaveLength(count);
      return found.map(({ pid }) => pid as number);
    });

  /** A store with one commit, and no owner. */
  async function written(...groups: ReturnType<typeof write>[]) {
    const url = await server.createSchema();
    const store = await open(url, LONG);
    for (const group of [write(1), ...groups]) await store.commit(group);
    await store.close();
    return url;
  }

  test('takes over from a killed owner, with its last commit and its log', async () => {
    const [url, owner] = [await written(), forkCandidate()];
    await owner.own(url, LONG);
    const next = standBy(url).store;
    await queued(url);
    const logged = { number: 1, body: 'last' };
    await owner.call('commit', { ...write(2), logged });
    owner.child.kill('SIGKILL');
    expect(await next).toMatchObject({ opened: { position: 2 }, log: [logged] });
  });

  test('deposes a stopped owner, which wakes to refusals and can stand by again', async () => {
    const [url, owner] = [await written(), forkCandidate()];
    await owner.own(url, SHORT);
    owner.child.kill('SIGSTOP');
    const waits = [standBy(url), standBy(url), standBy(url)];
    const next = await Promise.race(waits.map(({ store }) => store));
    owner.child.kill('SIGCONT');
    await expect(owner.call('load', ['a'], [])).rejects.toMatchObject(UNAVAILABLE);
    await expect(owner.call('commit', write(2))).rejects.toMatchObject(UNAVAILABLE);
    await expect(owner.call('confirm', SHORT)).rejects.toMatchObject(UNAVAILABLE);
    await owner.call('close');

    const back = owner.call('standBy', url, LONG);
    await queued(url, 3);
    expect(await next.commit(write(2))).toEqual({ committed: true });
    await Promise.all(waits.map(({ dismiss }) => dismiss()));
    expect(await back).toMatchObject({ position: 2 });
  });

  test('deposes an owner that stops in the middle of a large result', async () => {
    const keys = ['b', 'c', 'd', 'e', 'f', 'g'];
    const url = await written(...keys.map((key, at) => write(at + 2, 'x'.repeat(6 << 20), key)));
    // Through a Unix socket, no timeout of TCP comes to the rescue.
    const owner = forkCandidate();
    await owner.own(server.throughSocket(url), SHORT);
    void owner.call('stopInLoad', ...keys);
    const next = await eventually(() => standBy(url, SHORT).store);
    expect(next.opened.position).toBe(7);
  });

  test('that is stopped while it waits keeps nobody from the store', async () => {
    const [url, stopped] = [await written(), forkCandidate()];
    const owner = await open(url, LONG);
    const woken = stopped.call('standBy', url, LONG);
    // Stopped in the queue, and not between two of its waits.
    const [pid] = await eventually(async () => {
      stopped.child.kill('SIGCONT');
      await queued(url);
      stopped.child.kill('SIGSTOP');
      const ps = ['-o', 'stat=', '-p', String(stopped.child.pid)];
      await eventually(async () => expect(String(execFileSync('ps', ps))).toContain('T'));
      const found = await server.query(QUEUED, url);
      expect(found).toHaveLength(1);
      return found.map(({ pid }) => pid as number);
    });
    await owner.close();
    const next = await standBy(url).store;
    // It has not been got rid of by a timeout.
    expect(await server.query(`SELECT FROM pg_stat_activity WHERE pid = ${pid}`)).toHaveLength(1);
    stopped.child.kill('SIGCONT');
    await queued(url);
    expect(await next.commit(write(2))).toEqual({ committed: true });
    await next.close();
    expect(await woken).toMatchObject({ position: 2 });
  });

  test('waits for a commit that takes longer than its own patience', async () => {
    const url = await written();
    const owner = await open(url, LONG);
    await server.query(beforeWrite('PERFORM pg_sleep(1)'), url);
    standBy(url, 100);
    expect(await owner.commit(write(2))).toEqual({ committed: true });
    await owner.confirm(LONG);
  });

  test('keeps one connection and no old snapshot, and leaves nothing when dismissed', async () => {
    const url = await written();
    await open(url, LONG);
    const { store, dismiss } = standBy(url);
    const [pid] = await queued(url);
    const [{ xid }] = await server.query('SELECT txid_current() AS xid');
    const backend = `SELECT FROM pg_stat_activity WHERE pid = ${pid}`;
    const later = `${backend} AND backend_xmin::text::bigint > ${xid}`;
    await eventually(async () => expect(await server.query(later)).toHaveLength(1));
    await dismiss();
    await expect(store).rejects.toThrow();
    await eventually(async () => expect(await server.query(backend)).toEqual([]));
  });

  test('gives up a connection that has gone silent, and an owner loses its store by one', async () => {
    const [url, address] = [await written(), await FloatingAddress.create(server)];
    onTestFinished(() => address.close());
    const holder = await open(url, LONG);
    const [patient, hasty] = [standBy(address.url(url)), standBy(address.url(url), SHORT)];
    await Promise.race([queued(url, 2), hasty.store.catch(() => undefined)]);
    address.silence();
    await patient.dismiss();
    await expect(hasty.store).rejects.toMatchObject(UNAVAILABLE);
    await holder.close();
    await eventually(() => standBy(address.url(url), SHORT).store);
    address.silence();
    expect((await standBy(url).store).opened.position).toBe(1);
  });

  test('is told that the server has gone, or that its password is wrong', async () => {
    const url = await written();
    await open(url, LONG);
    const ended = expect(standBy(url).store).rejects.toMatchObject(UNAVAILABLE);
    await queued(url);
    await server.stop('crash');
    await ended;
    await expect(standBy(url).store).rejects.toMatchObject(UNAVAILABLE);
    await server.start();
    await expect(standBy(url.replace('@', 'x@')).store).rejects.toMatchObject({
      code: 'INVALID_CONFIG',
    });
  });

  test.skipIf(pgbouncerIsMissing())('takes over through a pooler, and hands on', async () => {
    const url = await written();
    const pooled = `${await startPooler(server)}?${url.split('?')[1]}`;
    let owner = await open(pooled, LONG);
    for (const version of [2, 3]) {
      const next = standBy(pooled).store;
      await queued(url);
      await owner.close();
      owner = await next;
      expect(await owner.commit(write(version))).toEqual({ committed: true });
    }
  });
});
