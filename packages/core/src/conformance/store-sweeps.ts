import assert from 'node:assert/strict';
import { NOW, receipt, row, type StoreChecks } from './store-harness.ts';

export const sweepChecks: StoreChecks = {
  async 'a sweep reports expired keys up to its limit, and leaves them in place'(it) {
    const rows = [0, NOW + 1, NOW, 1, NOW - 1].map((at, index) =>
      row(`k${index}`, 'v', index + 1, at),
    );
    await it.commit(rows);
    const due = ['k2', 'k3', 'k4'];
    const { expired: some } = await it.sweep({ now: NOW, limit: 2 });
    assert.equal(some.length, 2);
    assert.equal(due.filter((key) => some.includes(key)).length, 2);
    assert.deepEqual((await it.sweep({ now: NOW })).expired.toSorted(), due);
    await it.expectStored(rows);
  },

  async 'only the latest row of a key decides when it expires'(it) {
    await it.commit(['a', 'b', 'c', 'd'].map((key, index) => row(key, 'v', index + 1, NOW)));
    await it.commit([
      row('a', 'v', 5),
      row('b', 'v', 6, NOW + 1),
      row('c', null, 7),
      row('d', 'v', 8, NOW - 1),
    ]);
    assert.deepEqual((await it.sweep({ now: NOW - 1 })).expired, ['d']);
    assert.deepEqual((await it.sweep({ now: NOW + 1 })).expired.toSorted(), ['b', 'd']);
  },

  async 'deletions are forgotten by age, and the horizon lasts'(it) {
    await it.commit([row('a', null, 1), row('b', null, 2), row('c', 'v', 3)], [], NOW - 1);
    await it.commit([row('d', null, 4)], [], NOW);
    assert.equal((await it.sweep({ deletionsBefore: NOW - 1 })).horizon, 0);
    assert.equal((await it.sweep({ deletionsBefore: NOW })).horizon, 2);
    assert.equal((await it.sweep({})).horizon, 2);
    await it.reopen();
    assert.equal(it.store.opened.horizon, 2);
    await it.expectRows(['a', 'b'], [undefined, undefined]);
    await it.expectStored([row('c', 'v', 3), row('d', null, 4)]);
  },

  async 'deletions are forgotten by version'(it) {
    await it.commit([row('a', null, 1), row('b', 'v', 2), row('c', null, 3)]);
    assert.equal((await it.sweep({ deletionsThrough: 2 })).horizon, 1);
    await it.expectRows(['a', 'b', 'c'], [undefined, row('b', 'v', 2), row('c', null, 3)]);
    assert.equal((await it.sweep({ deletionsThrough: 3, deletionsBefore: NOW + 1 })).horizon, 3);
  },

  async 'a key written or deleted again is not forgotten with its old deletion'(it) {
    await it.commit([row('a', null, 1), row('b', null, 2)], [], NOW - 1);
    const again = [row('a', 'back', 3), row('b', null, 4)];
    await it.commit(again, [], NOW);
    assert.equal((await it.sweep({ deletionsBefore: NOW, deletionsThrough: 3 })).horizon, 0);
    await it.expectStored(again);
  },

  async 'the horizon never falls, even when the wall clock has stepped back'(it) {
    await it.commit([row('a', null, 1)], [], NOW);
    await it.commit([row('b', null, 2)], [], NOW - 10);
    assert.equal((await it.sweep({ deletionsBefore: NOW })).horizon, 2);
    await it.expectRows(['a', 'b'], [row('a', null, 1), undefined]);
    assert.equal((await it.sweep({ deletionsBefore: NOW + 1 })).horizon, 2);
    await it.expectRows(['a'], [undefined]);
  },

  async 'receipts are forgotten by age, each on its own'(it) {
    await it.commit([], [receipt('c', 1), receipt('d', 1)], NOW - 1);
    await it.commit([], [receipt('c', 2)], NOW);
    assert.equal((await it.sweep({ receiptsBefore: NOW })).horizon, 0);
    await it.expectReceipts(['c', 'd'], [receipt('c', 2)]);
  },

  async 'repeated sweeps clear a backlog, and the horizon covers each step'(it) {
    const rows = Array.from({ length: 4096 }, (_, index) => row(`k${index}`, null, index + 1));
    await it.commit(rows);
    let kept = rows;
    while (kept.length > 0) {
      const { horizon } = await it.sweep({ deletionsBefore: NOW + 1 });
      const keys = kept.map(({ key }) => key);
      const found = (await it.store.load(keys, [])).rows;
      const forgotten = kept.filter((_, index) => !found[index]);
      assert.ok(forgotten.length > 0, 'a sweep made no progress');
      assert.ok(forgotten.every(({ version }) => version <= horizon));
      kept = kept.filter((_, index) => found[index]);
    }
  },
};
