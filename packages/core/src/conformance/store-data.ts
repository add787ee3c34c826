import assert from 'node:assert/strict';
import { byVersion, NOW, receipt, row, type StoreChecks } from './store-harness.ts';

const AWKWARD_TEXTS = [
  ...['', ' ', 'a', 'A', 'a ', '\n', '1', '01', '1.0', 'NULL', '__proto__'],
  ...['\0', '\0\0', 'a\0', 'a\0b', 'a\0c'],
  ...[`'`, '"', '\\', '\\x61', '%', '_', '$1', '?', '{a,b}', `'); DROP TABLE entries; --`],
  ...['\u00e9', 'e\u0301', '\u00df', 'ss', '\ufeffa', '\ufffd', '\uffff', '\u{1f333}', '\u{1f332}'],
  ...['k'.repeat(1024), `${'k'.repeat(1023)}l`, '\u{1f333}'.repeat(256)],
];

export const dataChecks: StoreChecks = {
  async 'load answers each key in the order asked, with expired rows and deletions'(it) {
    const [live, expired, deleted] = [row('a', '1', 1), row('b', '2', 2, 1), row('c', null, 3)];
    await it.commit([live, expired, deleted]);
    await it.expectRows(['c', 'x', 'a', 'b', 'a'], [deleted, undefined, live, expired, live]);
  },

  async 'a row replaces all of the one before it'(it) {
    for (const next of [
      row('a', '1', 1, NOW),
      row('a', '2', 2),
      row('a', null, 3),
      row('a', '', 4),
    ]) {
      await it.commit([next]);
      await it.expectStored([next]);
    }
  },

  async 'the last row of a key in a group wins'(it) {
    const last = [row('a', '3', 4), row('b', null, 5)];
    await it.commit([row('a', '1', 1, NOW), row('b', '2', 2), row('a', null, 3), ...last]);
    await it.expectStored(last);
    assert.deepEqual(await it.sweep({ now: NOW, deletionsThrough: 4 }), {
      expired: [],
      horizon: 0,
    });
  },

  async 'keys, values, clients and receipts are opaque'(it) {
    const rows = AWKWARD_TEXTS.map((text, index) => row(text, text, index + 1, NOW));
    const receipts = AWKWARD_TEXTS.map((text) => ({ ...receipt(text, 1), body: text }));
    await it.commit(rows, receipts);
    await it.reopen();
    await it.expectStored(rows);
    for (const one of receipts) await it.expectReceipts([one.client], [one]);
    assert.deepEqual(byVersion(await it.scanAll(1)), rows);
    const { expired } = await it.sweep({ now: NOW });
    assert.deepEqual(expired.toSorted(), AWKWARD_TEXTS.toSorted());
  },

  async 'a group may hold several values of 2 MiB'(it) {
    const rows = ['\0', 'a\0', '\0\u00e9b', 'c', 'd', 'e', 'f', '\u{1f333}'].map((unit, index) =>
      row(`k${index}`, unit.repeat(2 ** 21 / Buffer.byteLength(unit)), index + 1),
    );
    await it.commit(rows, [receipt('c', 8)]);
    await it.reopen();
    for (const { key, value } of rows) {
      const [found] = (await it.store.load([key], [])).rows;
      assert.ok(found?.value === value, `the value of ${key} changed`); // A diff would be huge.
    }
    await it.expectReceipts(['c'], [receipt('c', 8)]);
  },

  async 'a group may hold 4,096 rows and as many receipts'(it) {
    const rows = Array.from({ length: 4096 }, (_, index) => row(`k${index}`, 'v', index + 1));
    const receipts = rows.map(({ key, version }) => receipt(key, version));
    await it.commit(rows, receipts);
    await it.expectStored(rows);
    await it.expectReceipts(
      receipts.map(({ client }) => client),
      receipts,
    );
  },

  async 'numbers keep 53 bits'(it) {
    const top = Number.MAX_SAFE_INTEGER;
    const rows = [row('a', '1', 2 ** 32 + 1, top), row('b', null, top - 1), row('c', '3', top)];
    await it.commit(rows, [receipt('c', top, top - 1)]);
    await it.expectStored(rows);
    await it.expectReceipts(['c'], [receipt('c', top, top - 1)]);
    await it.sweep({ deletionsThrough: top });
    await it.reopen();
    assert.equal(it.store.opened.position, top);
    assert.equal(it.store.opened.horizon, top - 1);
  },

  async 'receipts add up, even in groups with no rows, and come back once each'(it) {
    const sameHighest = { ...receipt('c', 2), body: 'another' };
    await it.commit([], [receipt('c', 2), receipt('d', 1), receipt('e', 1)]);
    await it.commit([], [receipt('c', 1)]);
    await it.commit([], [sameHighest]);
    await it.expectReceipts(
      ['c', 'd', 'c', 'unknown'],
      [receipt('c', 1), receipt('c', 2), sameHighest, receipt('d', 1)],
    );
  },

  async "a receipt deletes only its own client's earlier, settled ones"(it) {
    await it.commit([], [receipt('c', 1), receipt('d', 1)]);
    await it.commit([], [receipt('c', 2)]);
    await it.commit([], [receipt('c', 3, 2)]);
    await it.expectReceipts(['c', 'd'], [receipt('c', 2), receipt('c', 3, 2), receipt('d', 1)]);
    await it.commit([], [receipt('c', 4, 9)]);
    await it.expectReceipts(['c'], [receipt('c', 4, 9)]);
  },

  async 'a scan pages through the rows that have a value, in a fixed order'(it) {
    const rows = Array.from({ length: 50 }, (_, index) =>
      row(`k${(index * 37) % 50}`, index % 3 ? 'v' : null, index + 1, index % 2),
    );
    await it.commit(rows);
    const scanned = await it.scanAll(100);
    assert.deepEqual(
      byVersion(scanned),
      rows.filter(({ value }) => value !== null),
    );
    await it.reopen();
    assert.deepEqual(await it.scanAll(7), scanned);
  },

  async 'a scan goes on after a key that is gone, and sees new keys'(it) {
    await it.commit([row('a', '1', 1), row('b', '2', 2), row('c', '3', 3)]);
    const [first, ...rest] = await it.scanAll(10);
    assert.ok(first);
    await it.commit([row(first.key, null, 4)]);
    await it.sweep({ deletionsThrough: 4 });
    assert.deepEqual(await it.store.scan(first.key, 10), rest);

    const added = [row(first.key, 'back', 5), row('ab', 'new', 6)];
    await it.commit(added);
    assert.deepEqual(byVersion(await it.scanAll(2)), byVersion([...rest, ...added]));
  },
};
