import assert from 'node:assert/strict';
import type { Row } from '../ports/store.ts';
import { NOW, receipt, row, withheld, type StoreChecks } from './store-harness.ts';

/** Four characters, and seven bytes as UTF-8. */
const SEVEN_BYTES = '\0\u00e9\u{1f333}';

/** Only for a store with `boundsBytes`. */
export const boundsChecks: StoreChecks = {
  async 'a load withholds each value that is larger than wanted, and gives its size'(it) {
    const [fits, over] = [row('a', SEVEN_BYTES, 1), row('b', SEVEN_BYTES, 2, NOW + 1)];
    const [empty, deleted, any] = [row('c', '', 3), row('d', null, 4), row('e', 'v', 5)];
    await it.commit([fits, over, empty, deleted, any], [receipt('c', 5)]);
    const wanted = { bytes: [Infinity, 0, 9, 0, 6, 7], now: NOW };
    const { rows, receipts } = await it.store.load(['e', 'd', 'x', 'c', 'b', 'a'], ['c'], wanted);
    assert.deepEqual(rows, [any, deleted, undefined, empty, withheld(over, 7), fits]);
    assert.equal(receipts[0]?.body, receipt('c', 5).body);
    await it.expectStored([over]);
  },

  async 'a load withholds a value that has expired'(it) {
    const [due, empty] = [row('a', SEVEN_BYTES, 1, NOW), row('b', '', 2, 1)];
    const live = [row('c', 'v', 3, NOW + 1), row('d', 'v', 4)];
    await it.commit([due, empty, ...live]);
    const { rows } = await it.store.load(['a', 'b', 'c', 'd'], [], {
      bytes: [9, 9, 9, 9],
      now: NOW,
    });
    assert.deepEqual(rows, [withheld(due, 7), withheld(empty, 0), ...live]);
  },

  async 'a value of 6 MiB under a key of 1,100 bytes is withheld or loaded whole'(it) {
    const bytes = 6 * 2 ** 20;
    const large = row('k'.repeat(1100), '\u00e9'.repeat(bytes / 2), 1);
    await it.commit([large]);
    const load = async (most: number): Promise<Row | undefined> =>
      (await it.store.load([large.key], [], { bytes: [most], now: NOW })).rows[0];
    assert.equal((await load(bytes - 1))?.withheldBytes, bytes);
    assert.ok((await load(bytes))?.value === large.value, 'the value changed');
  },

  async 'a page ends with the row that brings its values to the bytes asked for'(it) {
    await it.commit(['a', 'b', 'c', 'd'].map((key, index) => row(key, SEVEN_BYTES, index + 1)));
    const all = await it.scanAll(9);
    assert.deepEqual(await it.store.scan(undefined, 9, 1), all.slice(0, 1));
    assert.deepEqual(await it.store.scan(undefined, 9, 14), all.slice(0, 2));
    assert.deepEqual(await it.store.scan(undefined, 9, 15), all.slice(0, 3));
    assert.deepEqual(await it.store.scan(undefined, 2, Infinity), all.slice(0, 2));
    assert.deepEqual(await it.store.scan(all[0]?.key, 9, 8), all.slice(1, 3));
  },

  async 'a sweep says so for as long as it leaves something to forget'(it) {
    const rows = Array.from({ length: 4096 }, (_, index) => row(`k${index}`, null, index + 1));
    const keys = rows.map(({ key }) => key);
    await it.commit(
      rows,
      keys.map((key) => receipt(key, 1)),
    );
    const backlogs = [
      { request: { deletionsThrough: 2048 }, left: 2048 + 4096 },
      { request: { deletionsBefore: NOW + 1 }, left: 4096 },
      { request: { receiptsBefore: NOW + 1 }, left: 0 },
    ];
    for (const { request, left } of backlogs) {
      for (let steps = 0; (await it.sweep(request)).hasMore; steps++) {
        assert.ok(steps < rows.length, 'sweeps never stop asking for more');
      }
      const found = await it.store.load(keys, keys);
      assert.equal(found.rows.filter(Boolean).length + found.receipts.length, left);
    }
  },
};
