import { audit } from '@cachetree/checker';
import { expect, test } from 'vitest';
import { Excerpts } from '../src/excerpts.ts';
import { timeAxis } from '../src/page/time-axis.ts';
import { reportDataOf } from '../src/report-data.ts';

const NAMES = { title: '', command: '' };

test('a long run keeps the start, the end and both sides of a moment, within its bound', () => {
  let dropped = 0;
  const excerpts = new Excerpts<number>(2000, (items) => (dropped += items.length));
  for (let at = 0; at < 100_000; at++) {
    excerpts.add(at, at);
    if (at === 60_000) excerpts.markMoment();
  }
  const kept = excerpts.items();
  expect([kept.length, dropped]).toEqual([2000, 98_000]);
  expect(kept).toEqual(expect.arrayContaining([0, 500, 59_900, 60_100, 99_900, 99_999]));
  expect(excerpts.gaps()).toHaveLength(2);
});

test('the time axis compresses only idle stretches, and can be read backwards', () => {
  const events = [0, 1, 2, 2002, 2003];
  const { place, timeAt, idle } = timeAxis(events, 1);
  expect(idle).toEqual([{ from: 2, to: 2002 }]);
  expect(place(1)).toBeGreaterThan(0.1);
  expect(place(2003) - place(2002)).toBeCloseTo(place(1));
  expect(timeAt(place(1000))).toBeCloseTo(1000);
  expect(timeAxis(events, Infinity).place(1)).toBeCloseTo(1 / 2003, 8);
});

test('a cache that ends with a wrong value is listed first', () => {
  const entries = ['a', 'b'].map((key) => ({ key, value: 1 }));
  const lines = [
    { type: 'state', node: 'db', entries },
    { type: 'state', node: 'edge', entries: entries.with(1, { key: 'b', value: 2 }) },
  ] as const;
  const { tree, verdict } = reportDataOf({ ...NAMES, lines, audit: audit(lines) });
  expect(verdict).toBe('fail');
  expect(tree.nodes[1]).toMatchObject({ id: 'edge', end: { entries: 2, differing: 1 } });
  expect(tree.holdings[0]).toMatchObject({
    key: 'b',
    cells: [{ text: '1' }, { text: '2', differs: true }],
  });
});

test("a standby has a lane among the database's, with its commits, and a restore is marked", () => {
  const lines = [
    { type: 'run', format: 2, standbys: ['spare'] },
    { type: 'commit', version: 1, key: 'a', value: 1, at: 1, id: 'w1' },
    { type: 'commit', version: 2, key: 'a', value: 2, at: 2, id: 'w2', node: 'spare' },
    { type: 'commit', version: 900, key: '', restoredTo: 1, at: 3 },
  ] as const;
  const { diagram } = reportDataOf({ ...NAMES, lines, audit: audit(lines) });
  expect(diagram.lanes).toMatchObject(['db', 'spare'].map((id) => ({ id, level: 'db' })));
  expect(diagram.marks.map(({ lane, text }) => `${lane}: ${text}`)).toEqual([
    'db: commit v1: a = 1',
    'spare: commit v2: a = 2',
    'db: store back at v1, jumps to v900',
  ]);
});
