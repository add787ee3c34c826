import assert from 'node:assert/strict';
import type { CommitGroup, LogEntry } from '../ports/store.ts';
import { ANY_TAG } from '../protocol/scopes.ts';
import { NOW, row, type StoreChecks, type StoreHarness } from './store-harness.ts';

const LARGEST_VERSION = 999_999_999_999_999;

async function append(it: StoreHarness, group: Partial<CommitGroup>): Promise<void> {
  const nothing = { rows: [], receipts: [], position: 0, at: NOW };
  assert.deepEqual(await it.store.commit({ ...nothing, ...group }), { committed: true });
}

async function expectLog(it: StoreHarness, entries: readonly LogEntry[]): Promise<void> {
  await it.reopen(it.withStandbys());
  const found = Array.from(it.store.log ?? [], ({ number, body }) => ({ number, body }));
  assert.deepEqual(found, entries);
}

/** Each begins with an owner that has standbys. */
export const logChecks: StoreChecks = {
  async 'the next owner finds the log in order, whatever else each group held'(it) {
    await expectLog(it, []);
    const bodies = ['', `é😀'"\\x00\n`, 'x'.repeat(2 ** 20)];
    const entries = [9, 10, LARGEST_VERSION].map((number, at) => ({
      number,
      body: bodies[at] ?? '',
    }));
    const rows = Array.from({ length: 2100 }, (_, at) => row(`k${at}`, 'v', at + 1));
    await append(it, { logged: entries[0] });
    await append(it, { logged: entries[1], rows, position: 2100 });
    await append(it, { rows: [row('a', 'unlogged', 2101)], position: 2101 });
    await append(it, { logged: entries[2], position: 2101 });
    await expectLog(it, entries);
    assert.equal(it.store.opened.position, 2101);
  },

  async 'keepFrom deletes the entries below it, and no others'(it) {
    const entry = (number: number): LogEntry => ({ number, body: `entry ${number}` });
    for (const number of [1, 2, 3]) await append(it, { logged: entry(number) });
    await append(it, { logged: { ...entry(4), keepFrom: 3 } });
    await expectLog(it, [entry(3), entry(4)]);
    await append(it, { logged: { ...entry(5), keepFrom: 5 } });
    await expectLog(it, [entry(5)]);
  },

  async 'a former owner can neither add to the log nor trim it'(it) {
    const kept = { number: 1, body: 'kept' };
    await append(it, { logged: kept });
    const former = it.store;
    await it.reopen(it.withStandbys());
    const logged = { number: 2, body: 'stale', keepFrom: 2 };
    await assert.rejects(former.commit({ rows: [], receipts: [], position: 0, at: NOW, logged }));
    await expectLog(it, [kept]);
  },
};

export const restoreChecks: StoreChecks = {
  async 'a restore jumps far ahead, empties the log, marks every tag and keeps the rows'(it) {
    const rows = [row('a', 'v', 1), row('b', null, 2)];
    await append(it, { rows, position: 2, logged: { number: 1, body: 'lost' } });
    if (it.store.catalog) await it.commitMarks([{ scope: ANY_TAG, version: 3 }]);
    const position = (await it.store.restore?.()) ?? 0;
    assert.ok(position > 1e12 && position < LARGEST_VERSION, `${position} is not from a clock`);
    await expectLog(it, []);
    assert.deepEqual([it.store.opened.position, it.store.opened.horizon], [position, position]);
    assert.equal((await it.sweep({ deletionsThrough: 2 })).horizon, position);
    await it.expectStored(rows.slice(0, 1));
    if (!it.store.catalog) return;
    const marks = Array.from(it.catalog.marks, (mark) => ({ ...mark }));
    assert.deepEqual(marks, [{ scope: ANY_TAG, version: position }]);
    assert.equal(it.catalog.lastMarkVersion, position);
  },

  async 'a restore never goes back, and versions of 15 digits stay exact'(it) {
    const version = LARGEST_VERSION - 4;
    const labels = it.store.catalog && { tags: ['t'], isEvictable: true };
    const rows = [{ ...row('a', 'v', version - 1), ...labels }, row('b', null, version)];
    await it.commit(rows);
    await it.expectStored(rows);
    assert.equal((await it.sweep({ deletionsThrough: version - 1 })).horizon, 0);
    assert.equal((await it.sweep({ deletionsThrough: version })).horizon, version);
    if (labels) {
      assert.equal((await it.catalog.oldest(1))[0]?.version, version - 1);
      assert.equal((await it.catalog.tagged([{ scope: 't', version }], 9)).length, 1);
      assert.equal((await it.catalog.tagged([{ scope: 't', version: version - 1 }], 9)).length, 0);
    }
    const position = (await it.store.restore?.()) ?? 0;
    assert.ok(position > version, `${position} is not above ${version}`);
    await it.reopen();
    assert.equal(it.store.opened.position, position);
  },

  async 'a former owner cannot restore'(it) {
    const former = it.store;
    await it.reopen();
    await assert.rejects(async () => former.restore?.());
    await it.reopen();
    assert.equal(it.store.opened.position, 0);
  },
};
