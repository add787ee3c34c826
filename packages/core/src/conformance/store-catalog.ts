import assert from 'node:assert/strict';
import type { Mark, Row } from '../ports/store.ts';
import { sizeOf } from '../store/durable.ts';
import { NOW, row, withheld, type StoreChecks, type StoreHarness } from './store-harness.ts';

/** What quoting, escaping, joining or an order other than that of bytes could get wrong. */
const ODD_TAGS = [
  'z',
  'NULL',
  '{"a", b}',
  "\\x00'\\",
  ' ',
  '%_',
  '\ufeff\u00e9',
  '\u{10ffff}',
  '1',
];
const ODD_KEYS = ['', '\0', '\0\0', 'a', 'a\0', 'a\0b', 'a%', 'a\uffff', 'a\u{10ffff}z', 'b', 'A'];

function tagged(key: string, version: number, ...tags: string[]): Row {
  return { ...row(key, 'v\u00e9', version), tags };
}

function evictable(whole: Row): Row {
  return { ...whole, isEvictable: true };
}

function mark(scope: string, version: number): Mark {
  return { scope, version };
}

function listed(whole: Row): Row {
  return whole.value === null ? whole : withheld(whole, Buffer.byteLength(whole.value));
}

async function expectList(
  it: StoreHarness,
  range: object,
  rows: Row[],
  hasMore = false,
): Promise<void> {
  const page = await it.catalog.list({ prefix: '', from: '', limit: 99, bytes: 9999, ...range });
  assert.deepEqual([[...page.rows], page.hasMore], [rows.map(listed), hasMore]);
}

async function expectTagged(it: StoreHarness, marks: Mark[], pairs: string[][]): Promise<void> {
  const found = await it.catalog.tagged(marks, pairs.length + 1);
  assert.deepEqual([...found].map(({ tag, key }) => [tag, key]).sort(), pairs.toSorted());
}

function expectMarks(it: StoreHarness, marks: readonly Mark[], lastVersion: number): void {
  const spelled = (all: readonly Mark[]): string[] =>
    [...all].map(({ scope, version }) => `${version} ${scope}`).sort();
  assert.deepEqual(spelled(it.catalog.marks), spelled(marks));
  assert.equal(it.catalog.lastMarkVersion, lastVersion);
}

function expectSize(it: StoreHarness, rows: readonly Row[]): void {
  const size = { keptBytes: 0, evictableBytes: 0 };
  for (const each of rows) size[each.isEvictable ? 'evictableBytes' : 'keptBytes'] += sizeOf(each);
  assert.deepEqual({ ...it.catalog.size }, size);
}

/** Only for a store with a `catalog`. */
export const catalogChecks: StoreChecks = {
  async 'a row comes back with its tags, and says if it is evictable'(it) {
    const rows = [
      tagged('a', 1, ...ODD_TAGS),
      evictable(row('b', '', 2)),
      evictable(tagged('c', 3, 't')),
      row('d', 'v', 4),
    ];
    await it.commit(rows);
    await it.reopen();
    await it.expectStored(rows);
    assert.deepEqual(await it.scanAll(3), rows);
    const loaded = await it.store.load(['c'], [], { bytes: [0], now: NOW });
    assert.deepEqual(loaded.rows, rows.slice(2, 3).map(listed));
  },

  async 'a row has the labels of its last write alone, and no field for one that it lacks'(it) {
    await it.commit(['a', 'b', 'c'].map((key, index) => evictable(tagged(key, index + 1, 't'))));
    const last = [row('b', null, 6), tagged('c', 7, 'u')];
    await it.commit([
      tagged('b', 4, 'u'),
      { ...row('a', 'v', 5), tags: [], isEvictable: false },
      ...last,
    ]);
    await it.expectStored([row('a', 'v', 5), ...last]);
    await expectTagged(it, [mark('t', 9), mark('u', 9)], [['u', 'c']]);
    assert.equal((await it.catalog.oldest(9)).length, 0);
  },

  async 'the longest key can have the most and longest tags'(it) {
    // Text that does not compress, which would hide a limit on the size of an index entry.
    let state = 1;
    const character = (): string =>
      String.fromCharCode(33 + ((state = (state * 48271) % 0x7fffffff) % 94));
    const text = (length: number): string => Array.from({ length }, character).join('');
    const tags = Array.from({ length: 128 }, () => text(1024));
    const large = tagged(text(1100), 1, ...tags);
    const marks = tags.map((tag) => mark(tag, 2));
    await it.commit([large]);
    await it.commitMarks(marks);
    await it.expectStored([large]);
    await expectTagged(
      it,
      marks,
      tags.map((tag) => [tag, large.key]),
    );
    await it.commit([row(large.key, null, 2)]);
    await expectTagged(it, marks, []);
  },

  async 'a tag finds the rows that have it and are older than its mark'(it) {
    await it.commit([tagged('a\0', 1, 't', 'u'), tagged('', 2, 't', 'tt'), tagged('c', 3, 't')]);
    await it.commit([tagged('d', 4, ...ODD_TAGS)]);
    await it.reopen();
    const pairs = [
      ['t', 'a\0'],
      ['t', ''],
      ['u', 'a\0'],
    ];
    await expectTagged(it, [mark('T', 9), mark('t', 3), mark('u', 2), mark('tt', 2)], pairs);
    await expectTagged(
      it,
      ODD_TAGS.map((tag) => mark(tag, 5)),
      ODD_TAGS.map((tag) => [tag, 'd']),
    );
    await expectTagged(it, [], []);
    assert.equal((await it.catalog.tagged([mark('u', 9), mark('t', 9)], 3)).length, 3);

    await it.commit([tagged('a\0', 5, 't')]);
    await expectTagged(it, [mark('t', 3), mark('u', 9)], [['t', '']]);
  },

  async 'a list gives the rows under a prefix in the order of a scan, without their values'(it) {
    await it.commit(ODD_KEYS.map((key, index) => evictable(tagged(key, index + 1, 't'))));
    const all = await it.scanAll(99);
    for (const prefix of [...ODD_KEYS, 'a\u{10ffff}', 'a_', 'c']) {
      const rows = all.filter(({ key }) => key.startsWith(prefix));
      await expectList(it, { prefix, from: prefix }, rows);
      const from = rows[1]?.key;
      if (from === undefined) continue;
      await expectList(it, { prefix, from }, rows.slice(1));
      await expectList(it, { prefix, from: `${from}\0` }, rows.slice(2));
    }
  },

  async 'a list includes deletions, and ends when it is full or past its bytes'(it) {
    const rows = [
      tagged('a', 1, '\u00e9', 't'),
      row('b', null, 2),
      row('c', '', 3, 1),
      row('d', 'v', 4),
    ];
    await it.commit(rows);
    await expectList(it, { limit: 5, bytes: Infinity }, rows);
    await expectList(it, { limit: 4 }, rows, true);
    await expectList(it, { limit: 2 }, rows.slice(0, 2), true);
    await expectList(it, { bytes: 7 }, rows);
    await expectList(it, { bytes: 5 }, rows.slice(0, 3), true);
    await expectList(it, { bytes: 1 }, rows.slice(0, 1), true);
  },

  async 'the oldest evictable rows come first, each with its size'(it) {
    const rows = [
      evictable(tagged('z\0', 2, 't')),
      evictable(row('c', 'v', 10)),
      evictable(row('a', '', 11)),
    ];
    await it.commit([evictable(row('a', 'v', 1)), ...rows.slice(0, 1), tagged('b', 3, 't')]);
    await it.commit(rows.slice(1));
    await it.reopen();
    const expected = rows.map((each) => [each.key, each.version, sizeOf(each)]);
    for (const limit of [2, 9]) {
      const found = [...(await it.catalog.oldest(limit))];
      assert.deepEqual(
        found.map(({ key, version, bytes }) => [key, version, bytes]),
        expected.slice(0, limit),
      );
    }
  },

  async 'the size follows a write of each kind over each kind, and lasts'(it) {
    const kinds: ((key: string, version: number) => Row)[] = [
      (key, version) => row(key, '\u{1f333}'.repeat(version), version),
      (key, version) => row(key, '', version),
      (key, version) => row(key, null, version),
      (key, version) => tagged(key, version, '\u00e9', `t${version}`),
      (key, version) => evictable(row(key, 'v', version)),
      (key, version) => evictable(tagged(key, version, 't')),
    ];
    let version = 0;
    const round = (shift: number): Row[] =>
      kinds.flatMap((kind, one) =>
        kinds.map((_, other) =>
          kind(`\u00e9${(one + shift * other) % kinds.length}${other}`, ++version),
        ),
      );
    expectSize(it, []);
    let rows: Row[] = [];
    for (const groups of [[0], [1], [2, 3]].map((shifts) => shifts.map(round))) {
      await it.commit(groups.flat());
      expectSize(it, (rows = groups.at(-1) ?? []));
    }
    await it.sweep({ deletionsBefore: NOW + 1 });
    await it.reopen();
    expectSize(it, rows);
  },

  async 'marks last until they are replaced or swept, and their highest version for good'(it) {
    expectMarks(it, [], 0);
    const kept = [...ODD_TAGS, '', '\0', '\0\x1e\0\x1f'].map((scope) => mark(scope, 1));
    await it.commitMarks([...kept, mark('t', 1), mark('u', 1)]);
    await it.commitMarks([mark('last', 2 ** 40), mark('t', 2)], ['u', 'unknown']);
    await it.reopen();
    expectMarks(it, [...kept, mark('t', 2), mark('last', 2 ** 40)], 2 ** 40);
    await it.commitMarks([], ['last', ...kept.map(({ scope }) => scope)]);
    await it.reopen();
    expectMarks(it, [mark('t', 2)], 2 ** 40);
  },

  async 'a covered row is deleted at the version of its mark, with which the mark goes'(it) {
    await it.commit([tagged('a', 1, 't'), tagged('b', 2, 't')]);
    await it.commitMarks([mark('t', 3)]);
    const rows = [row('c', 'v', 4), row('a', null, 3), row('b', null, 3)];
    const group = { rows, receipts: [], position: 4, at: NOW, sweptMarks: ['t'] };
    assert.deepEqual(await it.store.commit(group), { committed: true });
    await it.reopen();
    assert.equal(it.store.opened.position, 4);
    await it.expectStored(rows);
    expectMarks(it, [], 3);
    expectSize(it, rows);
    assert.equal((await it.sweep({ deletionsThrough: 3 })).horizon, 3);
  },

  async 'a commit can carry 25,000 marks, and a search 4,096'(it) {
    const marks = Array.from({ length: 25_000 }, (_, index) => mark(`t${index}`, 2));
    await it.commit([tagged('a', 1, 't4095')]);
    await it.commitMarks(marks);
    await it.reopen();
    expectMarks(it, marks, 2);
    await expectTagged(it, marks.slice(0, 4096), [['t4095', 'a']]);
  },
};
