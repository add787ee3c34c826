import { readFileSync, statSync } from 'node:fs';
import { expect, onTestFinished, test, vi } from 'vitest';
import { lockFile } from '../src/lock.ts';
import { Database, databaseWith, forkOwner, open, scratchPath, write } from './support.ts';

const frozen = (version: number) =>
  readFileSync(new URL(`schema-${version}.sql`, import.meta.url), 'utf8');
const VERSION_1 = `PRAGMA journal_mode = WAL; ${frozen(1)}`;

function connect(path: string) {
  const db = new Database(path);
  onTestFinished(() => void db.close());
  return db;
}

const shapeOf = (db: InstanceType<typeof Database>) => ({
  version: db.prepare('PRAGMA user_version').pluck().get(),
  objects: db.prepare('SELECT name, sql FROM sqlite_schema ORDER BY name').all(),
});

const contentsOf = (db: InstanceType<typeof Database>) => ({
  ...shapeOf(db),
  rows: ['meta', 'entries', 'receipts'].map((table) => db.prepare(`SELECT * FROM ${table}`).all()),
});

test('a store of schema 2 still opens', async () => {
  const store = await open(databaseWith(frozen(2)));
  const catalog = store.catalog!;
  expect(store.opened).toEqual({ position: 6, horizon: 0, leaseMs: 2000 });
  expect(store.log).toEqual([{ number: 3, body: 'é' }]);
  expect(catalog).toMatchObject({
    marks: [{ scope: 't', version: 5 }],
    lastMarkVersion: 6,
    size: { keptBytes: 75, evictableBytes: 223 },
  });
  expect(await store.scan(undefined, 9)).toEqual([
    { key: 'a\0b', value: 'é\0', version: 1, expiresAt: 0, tags: ['t', 'é'], isEvictable: true },
    { key: 'brief', value: '', version: 2, expiresAt: 5000, isEvictable: true },
    { key: 'plain', value: 'v', version: 3, expiresAt: 0 },
  ]);
  expect(await catalog.tagged(catalog.marks, 9)).toEqual([{ tag: 't', key: 'a\0b' }]);
  await store.commit(write(7, null, 'a\0b'));
  expect(await catalog.tagged(catalog.marks, 9)).toEqual([]);
  expect(await catalog.oldest(9)).toEqual([{ key: 'brief', version: 2, bytes: 74 }]);
});

test('a store of schema 3 still opens, with what its journal holds', async () => {
  const store = await open(databaseWith(frozen(3)));
  expect(store.opened.position).toBe(3);
  expect(store.log).toEqual([{ number: 2, body: 'second' }]);
  expect(await store.load(['plain', 'a\0b'], ['c'])).toEqual({
    rows: [
      { key: 'plain', value: 'new', version: 3, expiresAt: 0 },
      { key: 'a\0b', value: 'é\0', version: 2, expiresAt: 5, tags: ['t', 'é'], isEvictable: true },
    ],
    receipts: [{ client: 'c', highest: 2, settledBelow: 2, body: 'two' }],
  });
});

test('a new store and a migrated one have the tables of schema 3', async () => {
  for (const path of [scratchPath(), databaseWith(VERSION_1), databaseWith(frozen(2))]) {
    await (await open(path)).close();
    expect(shapeOf(connect(path))).toEqual(shapeOf(connect(databaseWith(frozen(3)))));
  }
});

test('the rows of schema 1 are sized, and are not evictable until written again', async () => {
  const store = await open(databaseWith(VERSION_1));
  const catalog = store.catalog!;
  expect(catalog.size).toEqual({ keptBytes: 73 + 74, evictableBytes: 0 });
  expect(await catalog.oldest(9)).toEqual([]);
  const row = { key: 'brief', value: 'v', version: 5, expiresAt: 0, isEvictable: true };
  await store.commit({ ...write(5), rows: [row] });
  expect(catalog.size).toEqual({ keptBytes: 73, evictableBytes: 75 });
});

test('a store is not migrated under its owner', async () => {
  const path = databaseWith(VERSION_1);
  const before = contentsOf(connect(path));
  const lock = lockFile(Database, path);
  onTestFinished(() => lock.release());
  await expect(open(path)).rejects.toThrow('Another database role owns');
  expect(contentsOf(connect(path))).toEqual(before);
});

test('a failed migration leaves schema 1, though a swollen log is cut meanwhile', async () => {
  const path = databaseWith(VERSION_1);
  const db = connect(path).exec(`
    PRAGMA wal_autocheckpoint = 0;
    CREATE TABLE marks AS SELECT zeroblob(33 << 20)`);
  const before = contentsOf(db);
  await expect(open(path)).rejects.toThrow('table marks already exists');
  expect(statSync(`${path}-wal`).size).toBeLessThan(32 << 20);
  expect(contentsOf(db)).toEqual(before);
});

test.each([
  ['at its last step', 'IS'],
  ['when only the claim is left', 'IS NOT'],
])('a migration that is killed %s loses nothing, and is done again', async (_, sameOwner) => {
  // The trigger writes more than SQLite can cache, which shows in the log, and then never ends.
  const path = databaseWith(`${VERSION_1}
    CREATE TABLE ballast (bytes);
    CREATE TRIGGER stall AFTER UPDATE ON meta WHEN NEW.owner ${sameOwner} OLD.owner BEGIN
      INSERT INTO ballast VALUES (zeroblob(20 << 20));
      SELECT (WITH RECURSIVE endless AS (SELECT 1 UNION ALL SELECT 1 FROM endless)
        SELECT count(*) FROM endless);
    END`);
  const reader = connect(path);
  const before = contentsOf(reader);
  reader.close();

  const owner = forkOwner();
  void owner.call('open', `sqlite:${path}`);
  await vi.waitFor(() => expect(statSync(`${path}-wal`).size).toBeGreaterThan(1 << 20), 60_000);
  await owner.kill();

  const db = connect(path);
  expect(contentsOf(db)).toEqual(before);
  db.exec('DROP TRIGGER stall');
  const store = await open(path);
  expect(store.opened).toEqual({ position: 4, horizon: 1, leaseMs: 2000 });
  expect(await store.scan(undefined, 9)).toMatchObject([{ value: 'é\0' }, { value: '' }]);
  expect(db.prepare('PRAGMA integrity_check').pluck().get()).toBe('ok');
});
