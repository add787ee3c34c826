import type { CommitGroup, Row, Store } from '@cachetree/core';
import { Random } from '@cachetree/core/internal';
import { expect, onTestFinished, test } from 'vitest';
import { Database, fold, forkOwner, open, scratchPath, write } from './support.ts';

// U+FFFD comes before the emoji as UTF-8, and after it as UTF-16.
const KEYS = ['', 'a', 'a\0', 'a\0b', 'ab', 'b', 'é', '\ufffd', '😀', 'a\ufffd', 'a😀'];
const TAGS = ['t', 'u', 'é'];

function* randomGroups(random: Random, count: number): Generator<CommitGroup> {
  let version = 0;
  const row = (): Row => ({
    key: random.pick(KEYS),
    value: random.chance(0.03) ? null : 'é\0"'.repeat(random.int(0, 4)),
    version: ++version,
    expiresAt: random.pick([0, 1000 + version]),
    tags: TAGS.filter(() => random.chance(0.4)),
    isEvictable: random.chance(0.6),
  });
  for (let number = 1; number <= count; number++) {
    const rows = Array.from({ length: random.int(0, 3) }, row);
    const receipt = { highest: number, settledBelow: number - random.int(0, 6), body: `${number}` };
    yield {
      rows,
      receipts: [{ client: random.pick(['c', 'd']), ...receipt }],
      position: version,
      at: number,
      logged: { number, body: `${number}`, ...(random.chance(0.2) && { keepFrom: number - 2 }) },
    };
  }
}

async function answersOf(store: Store, random: Random, position: number) {
  const catalog = store.catalog!;
  const [limit, bytes, from] = [random.int(1, 8), random.pick([6, Infinity]), random.pick(KEYS)];
  const wanted = { bytes: KEYS.map(() => random.int(0, 16)), now: 1000 + random.int(0, position) };
  const { rows, receipts } = await store.load(KEYS, ['c', 'd'], wanted);
  const marks = TAGS.map((scope) => ({ scope, version: position + 1 - random.int(0, 9) }));
  return {
    rows,
    receipts: receipts.map((it) => JSON.stringify(it)).sort(),
    size: catalog.size,
    scanned: await store.scan(random.pick([undefined, from]), limit, bytes),
    listed: await catalog.list({ prefix: random.pick(['', from]), from, limit, bytes }),
    tagged: (await catalog.tagged(marks, 99)).map(({ tag, key }) => tag + key).sort(),
    someTagged: (await catalog.tagged(marks, limit)).length,
    oldest: await catalog.oldest(limit),
  };
}

function countIn(path: string, table: string) {
  const db = new Database(path, { readonly: true });
  onTestFinished(() => void db.close());
  return db.prepare(`SELECT count(*) FROM ${table}`).pluck().get();
}

test.each([1, 2, 3])('a group reads the same before its fold as after (seed %i)', async (seed) => {
  const [lazy, eager] = [await open(scratchPath()), await open(scratchPath())];
  for (const group of randomGroups(new Random(seed), 150)) {
    await lazy.commit(group);
    await eager.commit(group);
    await fold(eager);
    const answers = (store: Store) => answersOf(store, new Random(group.at), group.position);
    expect(await answers(lazy)).toEqual(await answers(eager));
  }
});

test('the next owner has all that a killed one left in the journal', async () => {
  const [path, otherPath] = [scratchPath(), scratchPath()];
  const [owner, eager] = [forkOwner(), await open(otherPath)];
  await owner.call('open', `sqlite:${path}`);
  for (const group of randomGroups(new Random(4), 40)) {
    await owner.call('commit', group);
    await eager.commit(group);
    await fold(eager);
  }
  await owner.kill();
  await eager.close();
  expect(countIn(path, 'journal')).toBeGreaterThan(1);

  const [next, other] = [await open(path), await open(otherPath)];
  const answers = (store: Store) => answersOf(store, new Random(1), other.opened.position);
  expect([next.opened, next.log]).toEqual([other.opened, other.log]);
  expect(await answers(next)).toEqual(await answers(other));
  expect(countIn(path, 'journal')).toBeGreaterThan(1);
  await fold(next);
  expect(countIn(path, 'journal')).toBe(0);
  expect(await answers(next)).toEqual(await answers(other));
});

test('small values that replace large ones leave no fold much to free', async () => {
  const path = scratchPath();
  const store = await open(path);
  const keys = [...'abcdef'];
  for (const [at, key] of keys.entries()) await store.commit(write(at + 1, 'x'.repeat(9e5), key));
  const counts = [];
  for (const [at, key] of keys.entries()) {
    await store.commit(write(at + 7, 'x', key));
    counts.push(countIn(path, 'journal'));
  }
  expect(counts).toEqual([1, 2, 0, 1, 2, 0]);
});

test('a journal that cannot be folded is still read, and is folded later', async () => {
  const path = scratchPath();
  const store = await open(path);
  await store.commit({ ...write(1), rows: [{ ...write(1).rows[0]!, expiresAt: 5 }] });
  await fold(store);
  await store.commit(write(2, 'new'));
  const other = new Database(path).exec('BEGIN IMMEDIATE');
  expect((await fold(store, 9)).expired).toEqual([]);
  expect((await store.commit(write(3, null))).committed).toBe(false);
  expect(await store.scan(undefined, 9)).toEqual(write(2, 'new').rows);
  other.close();
  expect(countIn(path, 'journal')).toBe(1);

  await fold(store);
  expect(countIn(path, 'journal')).toBe(0);
  expect(await store.scan(undefined, 9)).toEqual(write(2, 'new').rows);
});

test.each([
  ['keys', (version: number) => write(version, 'v', `k${version}`).rows[0]!, 4],
  [
    'bytes',
    (version: number) => write(version, 'v'.repeat(2000), `k${version % 1000}`).rows[0]!,
    2,
  ],
])('the journal is bounded in %s', async (_, rowAt, mostGroups) => {
  const path = scratchPath();
  const store = await open(path);
  const counts = [];
  for (let last = 1000; last <= 10_000; last += 1000) {
    const rows = Array.from({ length: 1000 }, (_, at) => rowAt(last - 999 + at));
    await store.commit({ ...write(last), rows });
    counts.push(countIn(path, 'journal') as number);
  }
  expect(Math.max(...counts)).toBe(mostGroups);
});

test('closing, and a restore, leave everything in the tables', async () => {
  for (const end of ['close', 'restore'] as const) {
    const path = scratchPath();
    const store = await open(path);
    await store.commit(write(1));
    expect([countIn(path, 'journal'), countIn(path, 'entries')]).toEqual([1, 0]);
    await store[end]!();
    expect([countIn(path, 'journal'), countIn(path, 'entries')]).toEqual([0, 1]);
  }
});
