import { execFileSync, spawnSync } from 'node:child_process';
import { copyFileSync, rmSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { PATIENT, until } from './deployment.ts';
import { deploy, sql } from './support.ts';

const CRITICAL = { ...PATIENT, critical: true };
const noPrlimit = spawnSync('prlimit', ['--version']).error && !process.env.CACHETREE_REQUIRE_ALL;

test('an L2 under SIGSTOP holds up nobody, and never serves the old value after SIGCONT', async () => {
  const site = await deploy();
  const { 'l2-1-1': stopped } = await site.serveAll('db', 'l1-1', 'l2-1-1', 'l2-1-2');
  const reader = await site.connect({ only: 'l2-1-1' });
  const writer = await site.connect({ only: 'l2-1-2' });
  await writer.set('price', 'old', PATIENT);
  await until(
    'it is a hit',
    async () => (await reader.getEntry('price', PATIENT))?.source === 'l2',
  );

  stopped.child.kill('SIGSTOP');
  const write = writer.set('price', 'new', CRITICAL);
  await writer.set('other', 1, PATIENT);
  expect(await writer.get('other', PATIENT)).toBe(1);
  await write;

  // These are waiting for it as it wakes. Their client has seen nothing that would force a refresh.
  const reads = Array.from({ length: 50 }, () => reader.get('price', PATIENT));
  await site.status('db');
  stopped.child.kill('SIGCONT');
  expect(new Set(await Promise.all(reads))).toEqual(new Set(['new']));
});

test('SIGTERM finishes a write in flight, and releases the lease', async () => {
  // So long a lease that an L2 which had not released it would still hold it at the end.
  const site = await deploy({ lease: '30s' });
  const db = await site.serve('db');
  await site.serveAll('l1-1');
  const l2s = await site.serveAll('l2-1-1', 'l2-1-2');
  const writer = await site.connect({ only: 'l2-1-1' });
  await writer.set('a', 1, PATIENT);

  db.child.kill('SIGSTOP');
  const write = writer.set('a', 2, PATIENT);
  await until('the L2 has the write', async () => (await site.status('l2-1-1')).pending === 1);
  const exit = l2s['l2-1-1'].end('SIGTERM');
  await until('it is stopping', () => l2s['l2-1-1'].stderr.includes('stopping'));
  db.child.kill('SIGCONT');
  expect(await write).toEqual({ version: 2 });
  expect(await exit).toBe(0);

  const other = await site.connect({ only: 'l2-1-2' });
  expect(await other.set('a', 3, { ...CRITICAL, onSilence: 'abort' })).toEqual({ version: 3 });
});

test('a lease that was not released does abort such a write', async () => {
  const site = await deploy({ lease: '3s', shape: { l1: 1, l2PerL1: 0 } });
  const nodes = await site.serveAll('db', 'l1-1');
  const writer = await site.connect({ only: 'db' });
  await writer.set('a', 1, PATIENT);
  await nodes['l1-1'].end('SIGKILL');
  const write = writer.set('a', 2, { ...CRITICAL, onSilence: 'abort' });
  await expect(write).rejects.toMatchObject({ code: 'ABORTED' });
});

test.skipIf(noPrlimit)(
  'a store that cannot write gives errors until it can (needs prlimit)',
  async () => {
    // With a long lease no link breaks, so no write is sent twice and left in doubt.
    const site = await deploy({ http: true, lease: '30s' });
    const db = await site.serve('db');
    const limit = (bytes: number | 'unlimited') =>
      execFileSync('prlimit', [`--pid=${db.child.pid}`, `--fsize=${bytes}:`]);
    const cache = await site.connect({ only: 'db' });
    await cache.set('a', 1, PATIENT);

    limit(statSync(join(site.folder, 'store.db-wal')).size);
    await expect(cache.set('a', 2, PATIENT)).rejects.toMatchObject({
      code: 'UNAVAILABLE',
      message: expect.stringContaining('the store refused it'),
    });
    expect(await cache.get('a', CRITICAL)).toBe(1);
    expect(await site.metric('db', 'cachetree_store_errors_total')).toBe(1);

    limit('unlimited');
    expect(await cache.set('a', 3, PATIENT)).toEqual({ version: 2 });
    expect(db.logs()).toContainEqual(
      expect.objectContaining({ level: 'error', msg: 'the store failed' }),
    );
  },
);

test('restoring an older store flushes the caches', async () => {
  const site = await deploy({ shape: { l1: 1, l2PerL1: 1 } });
  const { db } = await site.serveAll('db', 'l1-1', 'l2-1-1');
  const path = (name: string) => join(site.folder, name);
  const cache = await site.connect();
  await cache.set('a', 'backed up', PATIENT);
  sql(site, `VACUUM INTO '${path('backup.db')}'`);
  await cache.set('a', 'later', PATIENT);
  await cache.set('b', 'later', PATIENT);
  expect(await cache.getMany(['a', 'b'], PATIENT)).toEqual(['later', 'later']);

  await db.end('SIGTERM');
  for (const name of ['store.db-wal', 'store.db-shm']) rmSync(path(name), { force: true });
  copyFileSync(path('backup.db'), path('store.db'));
  await site.serve('db');

  const { epoch } = await site.status('db');
  for (const id of ['l1-1', 'l2-1-1']) {
    await until(`${id} has reattached`, async () => (await site.status(id)).epoch === epoch);
    expect(await site.status(id)).toMatchObject({ entries: 0, position: 1 });
  }
  expect(await cache.getMany(['a', 'b'], PATIENT)).toEqual(['backed up', undefined]);
});
