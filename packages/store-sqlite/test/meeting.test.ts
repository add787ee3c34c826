import { execFile, execFileSync } from 'node:child_process';
import * as fs from 'node:fs';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import { parseConfig, systemClock } from '@cachetree/core';
import { storeConformance } from '@cachetree/core/conformance';
import { expect, onTestFinished, test } from 'vitest';
import { meetingSqlite } from '../src/internal.ts';
import { Database, forkOwner, scratchPath, write } from './support.ts';

const LEASE = 60_000;
const UNOWNED = { isOwned: false };
const SILENT = { isOwned: true };
const configOf = (path: string) =>
  parseConfig({ store: `sqlite:${path}`, lease: LEASE, shape: { standbys: 1 } });
const find = (path: string, ticket = 't') => meetingSqlite().findOwner(configOf(path), ticket);
const ticketsOf = (path: string) =>
  fs.readdirSync(`${path}-meeting`).filter((name) => name.startsWith('ticket-'));

async function own(path: string, announcement?: string) {
  const store = await meetingSqlite().open(configOf(path));
  onTestFinished(() => store.close());
  if (announcement) await store.announce(announcement);
  return store;
}

async function forkHost(path: string, lease = LEASE) {
  const host = forkOwner();
  await host.call('host', { store: `sqlite:${path}`, lease });
  expect(await find(path)).toEqual({ isOwned: true, announcement: String(host.child.pid) });
  return host;
}

/** Runs SQL on a connection that stays open. */
function holding(file: string, sql: string) {
  const db = new Database(file).exec(sql);
  onTestFinished(() => void db.close());
  return db;
}

const fresh = () => ({ plugin: meetingSqlite(), store: `sqlite:${scratchPath()}` });
for (const { name, run } of storeConformance(fresh)) test(name, run);

test('an announcement is believed from when it is made until its owner closes', async () => {
  const path = join(dirname(scratchPath()), 'new', 'store.db');
  expect(await find(path)).toEqual(UNOWNED);
  expect(fs.existsSync(dirname(path))).toBe(false);
  const store = await own(path);
  expect(await find(path)).toEqual(SILENT);
  for (const announcement of ['first', 'é\0"\n']) {
    await store.announce(announcement);
    expect(await find(path)).toEqual({ isOwned: true, announcement });
  }
  await store.close();
  expect(await find(path)).toEqual(UNOWNED);
  const next = await own(path, 'next');
  expect(await next.redeem('t')).toBe(false);
});

test('and not once it is killed, nor between the next lock and its takeover', async () => {
  const path = scratchPath();
  await (await forkHost(path)).kill();
  expect(await find(path)).toEqual(UNOWNED);
  holding(`${path}-lock`, 'BEGIN EXCLUSIVE');
  expect(await find(path)).toEqual(SILENT);
});

// The rehearsal runs this on node:sqlite, and names a Node.js that has only better-sqlite3.
test('the store and its locks pass to and from another release of Node.js', async () => {
  const [path, other] = [scratchPath(), forkOwner(process.env.CACHETREE_OTHER_NODE)];
  const store = `sqlite:${path}`;
  const rowAt = (version: number) => {
    const tags = ['t', 'é'];
    return { key: `k\0${version}`, value: '\ufeff\0é', version, expiresAt: 1e15, tags };
  };
  const [theirs, ours] = [rowAt(1e15 - 1), rowAt(1e15)];
  await other.call('host', { store, lease: LEASE });
  await other.call('commit', { ...write(theirs.version), rows: [theirs] });
  expect(await find(path)).toMatchObject({ announcement: String(other.child.pid) });
  await expect(own(path)).rejects.toThrow('Another database role owns');
  await other.kill();

  const [here, next] = [await own(path, 'here'), forkOwner(process.env.CACHETREE_OTHER_NODE)];
  expect(await here.scan(undefined, 9)).toEqual([theirs]);
  await here.commit({ ...write(ours.version), rows: [ours] });
  expect(await next.call('find', store)).toMatchObject({ announcement: 'here' });
  await expect(next.call('open', store)).rejects.toThrow('Another database role owns');
  await here.close();
  expect(await next.call('open', store)).toMatchObject({ position: 1e15 });
  expect(await next.call('row', ours.key)).toEqual(ours);
});

test('a deposed owner is not believed, and can neither announce nor admit', async () => {
  const path = scratchPath();
  const host = await forkHost(path, 100);
  const { signal } = new AbortController();
  const store = await meetingSqlite().standBy(configOf(path), { signal, clock: systemClock });
  onTestFinished(() => store.close());
  expect(await find(path)).toEqual(SILENT);
  await store.announce('next');
  await find(path);
  await expect(host.call('announce', 'again')).rejects.toThrow('no longer owns');
  await expect(host.call('redeem', 't')).rejects.toThrow('no longer owns');
  await host.call('close');
  expect(await store.redeem('t')).toBe(true);
  expect(await find(path)).toMatchObject({ announcement: 'next' });
});

test('a copy of the folder, or of the file in its place, does not lead to the owner', async () => {
  const [path, copy] = [scratchPath(), scratchPath()];
  await forkHost(path);
  execFileSync('cp', ['-a', `${dirname(path)}/.`, dirname(copy)]);
  expect(ticketsOf(copy)).toHaveLength(1);
  expect(await find(copy)).toEqual(UNOWNED);
  holding(`${copy}-lock`, 'BEGIN EXCLUSIVE');
  expect(await find(copy)).toEqual(SILENT);
  fs.renameSync(copy, path);
  expect(await find(path)).toEqual(SILENT);
});

test("looks and tries from the owner's own process leave its locks in place", async () => {
  const [path, other] = [scratchPath(), forkOwner()];
  await own(path, 'here');
  await find(path);
  await expect(own(path)).rejects.toThrow('Another database role owns');
  expect(await other.call('find', `sqlite:${path}`)).toMatchObject({ announcement: 'here' });
  await expect(other.call('open', `sqlite:${path}`)).rejects.toThrow('Another database role owns');
});

test('a ticket is good once and for a while, and old ones are removed', async () => {
  const path = scratchPath();
  const store = await own(path, 'here');
  await Promise.all(['../once', 'late', 'never'].map((ticket) => find(path, ticket)));
  const answers = await Promise.all(['other', '../once', '../once'].map(store.redeem));
  expect(answers).toEqual([false, true, false]);
  const past = new Date(Date.now() - 4 * LEASE - 1000);
  for (const name of [...ticketsOf(path), 'pruned']) {
    fs.utimesSync(join(`${path}-meeting`, name), past, past);
  }
  expect(await store.redeem('late')).toBe(false);
  await find(path, 'new');
  expect(ticketsOf(path)).toHaveLength(1);
  expect(await store.redeem('new')).toBe(true);
});

test.each([
  [0o644, 0o700],
  [0o664, 0o770],
  [0o666, 0o777],
])('only the writers of a store of mode %i may leave a ticket', async (mode, folderMode) => {
  const path = scratchPath();
  fs.writeFileSync(path, '');
  fs.chmodSync(path, mode);
  await own(path, 'here');
  expect(fs.statSync(`${path}-meeting`).mode & 0o777).toBe(folderMode);
});

test('a user who can only read, or a wrong folder, is told so', async () => {
  const [path, reader] = [scratchPath(), forkOwner()];
  await own(path, 'here');
  fs.chmodSync(path, 0o444);
  const closed = join(dirname(path), 'closed');
  fs.mkdirSync(closed, 0o555);
  // The driver may be in a folder that only this user can read.
  await reader.call('find', `sqlite:${scratchPath()}`);
  await reader.call('dropPrivileges');
  for (const [wrong, cause] of [
    [path, 'Only a user who can write the store'],
    [join(closed, 'data', 'store.db'), 'Only a user who can write the store'],
    [join(path, 'store.db'), 'not a'],
    [closed, 'it is not a file'],
  ] as const) {
    await expect(reader.call('find', `sqlite:${wrong}`)).rejects.toMatchObject({
      code: 'INVALID_CONFIG',
      message: expect.stringContaining(cause),
    });
  }
  expect(ticketsOf(path)).toEqual([]);
});

test('an opening outlasts a look at the lock', async () => {
  const path = scratchPath();
  await (await own(path)).close();
  const look = holding(`${path}-lock`, 'BEGIN; SELECT * FROM sqlite_schema');
  const opening = own(path);
  setTimeout(() => look.close(), 5);
  expect(await (await opening).commit(write(1))).toEqual({ committed: true });
});

test('five processes that start together end with one owner', async () => {
  const candidates = Array.from({ length: 5 }, () => forkOwner());
  for (let round = 0; round < 20; round++) {
    const store = `sqlite:${scratchPath()}`;
    const outcomes = await Promise.all(
      candidates.map(({ call }) => call('host', { store }).catch((error) => error.message)),
    );
    const refusal = expect.stringContaining('Another database role owns');
    expect(outcomes.filter(Boolean)).toEqual([refusal, refusal, refusal, refusal]);
    await candidates[outcomes.indexOf(undefined)]!.call('close');
  }
});

test('no owner, standby or checkpointer keeps its process alive, but a call does', async () => {
  const path = scratchPath();
  await (await own(path)).close();
  holding(path, 'BEGIN; SELECT * FROM meta');
  const script = fileURLToPath(new URL('idle-process.ts', import.meta.url));
  const output = await promisify(execFile)(
    process.execPath,
    ['--import', 'tsx', script, `sqlite:${path}`],
    { cwd: fileURLToPath(new URL('../../..', import.meta.url)) },
  );
  expect(output.stdout).toBe('aborted here true');
  expect(output.stderr).not.toContain('SQLite');
});
