import assert from 'node:assert/strict';
import { NOW, receipt, row, type StoreChecks } from './store-harness.ts';

export const ownershipChecks: StoreChecks = {
  async 'a new store is empty'(it) {
    const { position, horizon, leaseMs } = it.store.opened;
    assert.deepEqual({ position, horizon }, { position: 0, horizon: 0 });
    assert.ok(leaseMs === 0 || leaseMs === undefined, `a new store's leaseMs is ${leaseMs}`);
    assert.deepEqual(await it.store.load(['a'], ['c']), { rows: [undefined], receipts: [] });
    assert.deepEqual(await it.store.load([], []), { rows: [], receipts: [] });
    assert.deepEqual(await it.store.scan(undefined, 10), []);
    const everything = { now: NOW, deletionsBefore: NOW, deletionsThrough: 9, receiptsBefore: NOW };
    assert.deepEqual(await it.sweep(everything), { expired: [], horizon: 0 });
  },

  async 'the next owner finds the rows, the receipts and the position'(it) {
    const rows = [row('a', '1', 1), row('b', '2', 2, NOW), row('c', null, 3)];
    await it.store.commit({ rows, receipts: [receipt('c', 3)], position: 5, at: NOW });
    await it.reopen();
    assert.equal(it.store.opened.position, 5);
    await it.expectStored(rows);
    await it.expectReceipts(['c'], [receipt('c', 3)]);
  },

  async 'the next owner finds the lease last confirmed, longer or shorter'(it) {
    for (const leaseMs of [2000, 60_000, 500]) {
      await it.store.confirm(1000);
      await it.store.confirm(leaseMs);
      await it.store.confirm(leaseMs);
      await it.reopen();
      assert.equal(it.store.opened.leaseMs, leaseMs);
    }
    await it.reopen();
    assert.equal(it.store.opened.leaseMs, 500);
  },

  async 'a second owner is refused, and the first goes on'(it) {
    for (const version of [1, 2]) {
      const second = it.open().then((store) => store.close());
      await assert.rejects(second, { code: 'UNAVAILABLE' });
      await it.store.confirm(2000);
      await it.commit([row('a', 'mine', version)]);
    }
  },

  async 'of several that open at once, at most one succeeds'(it) {
    await it.store.close();
    const attempts = await Promise.allSettled([it.open(), it.open(), it.open()]);
    const owners = attempts.filter((attempt) => attempt.status === 'fulfilled');
    await Promise.all(owners.map(({ value }) => value.close()));
    assert.ok(owners.length <= 1, `${owners.length} owners at once`);
    await it.reopen();
  },

  async 'a former owner can neither read nor write'(it) {
    const former = it.store;
    await it.reopen();
    await it.commit([row('a', 'new', 1), row('b', null, 2)]);

    const rows = [row('a', 'stale', 3)];
    const sweep = { now: 0, limit: 1, deletionsBefore: 0, deletionsThrough: 2, receiptsBefore: 0 };
    await assert.rejects(former.confirm(2000));
    await assert.rejects(former.load(['a'], []));
    await assert.rejects(former.commit({ rows, receipts: [], position: 3, at: NOW }));
    await assert.rejects(former.sweep(sweep));
    await assert.rejects(former.scan(undefined, 1));
    await it.expectStored([row('a', 'new', 1), row('b', null, 2)]);
  },

  async 'closing again neither rejects nor frees the store of its next owner'(it) {
    const former = it.store;
    await it.reopen();
    await former.close();
    const third = it.open().then((store) => store.close());
    await assert.rejects(third, { code: 'UNAVAILABLE' });
    await it.store.confirm(2000);
  },
};
