import { expect, it } from 'vitest';
import { criticalSync, drain, load, stored, sync, T, transaction } from '../build-tags.ts';
import { judge, read, run, withStatus, write } from '../build.ts';
import { critical, me, table } from '../table.ts';

const loaded = stored('a', 1, [2, 3], { ...T, loaderStart: 1 });
const changed = transaction(['t'], [10, 12]);
const LATE = [1013, 1014];
const SOON = [30, 31];

table('source', {
  'a read begins more than a term after the commit': (pick) => [
    loaded,
    changed,
    read('a', 1, [pick(1013, 1012), 1014]),
  ],
  'the loader began before the commit, and its value was stored after': (pick) => [
    stored('a', 1, [20, 21], { ...T, loaderStart: pick(9, 11) }),
    changed,
    read('a', 1, LATE),
  ],
  'a later transaction that ends sooner counts': (pick) => [
    loaded,
    transaction(['t'], [5, 500]),
    transaction([pick('t', 'u')], [10, 12]),
    transaction(['t'], [20, 21]),
    read('a', 1, LATE),
  ],
  'a wildcard covers the tag': (pick) => [
    stored('a', 1, [2, 3], { tags: ['items.id:7'], loaderStart: 1 }),
    transaction([pick('items.id:*', 'items.kind:*')], [10, 12]),
    read('a', 1, LATE),
  ],
  'a set is inside it only with since': (pick) => [
    write('a', 1, [2, 3], { ...T, ...pick({ op: 'cas', unchangedSince: 0 }, { loaderStart: 1 }) }),
    changed,
    read('a', 1, LATE),
  ],
  'a value that was never stored': (pick) => [
    loaded,
    changed,
    load('b', LATE, { ...T, loaderStart: pick(9, 1013) }),
  ],
  'a critical read begins after the commit': (pick) => [
    loaded,
    changed,
    read('a', 1, [pick(13, 11), 14], critical),
  ],
  'a critical getOrSet does': (pick) => [
    loaded,
    changed,
    load('b', SOON, { ...T, loaderStart: 9, ...pick(critical, {}) }),
  ],
  "a read follows its own client's sync": (pick) => [
    loaded,
    changed,
    sync([20, 21], pick(me, {})),
    read('a', 1, SOON, me),
  ],
  'the sync began after the commit': (pick) => [
    loaded,
    changed,
    sync([pick(13, 11), 21], me),
    read('a', 1, SOON, me),
  ],
  'the sync had ended': (pick) => [
    loaded,
    changed,
    sync([20, pick(29, 32)], me),
    read('a', 1, SOON, me),
  ],
  'the sync had succeeded': (pick) => [
    loaded,
    changed,
    sync([20, 21], { ...me, outcome: pick('ok', 'failed') }),
    read('a', 1, SOON, me),
  ],
  "a getOrSet follows anybody's critical sync": (pick) => [
    loaded,
    changed,
    pick(criticalSync(2, [20, 21]), sync([20, 21])),
    load('b', SOON, { ...T, loaderStart: 9 }),
  ],
});

it('lists source only for a history that shows SQL, and passes it only with all that it needs', () => {
  const statusIn = (...lines) =>
    judge(...lines).guarantees.find(({ guarantee }) => guarantee === 'source')?.status;
  expect(statusIn(loaded, read('a', 1, SOON))).toBeUndefined();
  expect(statusIn(loaded, drain(T, 2, 20))).toBe('not judged');
  expect(statusIn(run({ lease: undefined }), loaded, changed)).toBe('not judged');
  expect(withStatus(judge(loaded[0], changed, read('a', 1, LATE)), 'violated')).toEqual(['source']);
});
