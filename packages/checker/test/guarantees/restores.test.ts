import { expect, test } from 'vitest';
import { checkLinearizable } from '../../src/index.ts';
import { invalidate, load, stored, T } from '../build-tags.ts';
import { commit, entry, judge, LEASE, read, run, state, withStatus, write } from '../build.ts';
import { a1, absent, cas, conflict, critical, me, table, unknown } from '../table.ts';

const JUMP = 1000;
const restore = (restoredTo, at, fields = {}) =>
  commit(JUMP, '', undefined, at, { restoredTo, ...fields });
/** The backup has version 1 of `a`. Version 2 is lost at time 10. */
const lost = (fields = {}) => [a1, ...write('a', 2, [1, 2], fields), restore(1, 10)];
const later = [11 + LEASE, 12 + LEASE];
const again = ([op], version, at) => commit(version, op.key, op.value, at, { id: op.id });

table('staleness', {
  'a lost value is served for more than a term': (pick) => [
    lost(),
    read('a', 2, pick(later, [11, 12])),
  ],
  'a key that the backup lacks is still there': (pick) => [
    write('b', 1, [1, 2]),
    restore(0, 10),
    read('b', pick(1, absent), later),
  ],
  'the store goes back, and no restore is recorded': (pick) => [
    lost().slice(0, pick(-1, 4)),
    read('a', 1, later),
  ],
  'more is lost than the restore says': (pick) => [
    a1,
    write('a', 2, [1, 2]),
    restore(pick(2, 1), 10),
    read('a', 1, later),
  ],
  'a tagged value outlasts a restore, as it would a promotion': (pick) => [
    write('a', 1, [1, 2], T),
    restore(1, 10, pick({ covers: { tagged: true } }, {})),
    read('a', 1, later),
  ],
  'a tagged value comes back with a restore': (pick) => [
    write('a', 1, [1, 2], T),
    write('a', 2, [3, 4]),
    restore(1, 10, pick({ covers: { tagged: true } }, {})),
    read('a', 1, later),
  ],
});

table('critical-write', {
  'the older value is back before the restore': (pick) => [
    lost(critical),
    read('a', 1, pick([5, 6], [11, 12])),
  ],
  'a getOrSet finds a value whose invalidation was not lost yet': (pick) => [
    stored('a', 1, [1, 2], { ...T, loaderStart: 0 }),
    invalidate(T, 2, [3, 4], critical),
    restore(1, 10),
    load('a', pick([5, 6], [11, 12]), { value: 'v1', version: 1 }),
  ],
});

table('session', {
  'a client goes back to a lost value': (pick) => [
    lost(),
    write('b', JUMP + 1, [11, 12], me),
    read('a', pick(2, 1), [13, 14], me),
  ],
  'a restore does not jump above every version given': (pick) => [
    write('a', 1, [1, 2]),
    write('a', 5, [3, 4]),
    restore(1, 10, { version: pick(4, 6) }),
  ],
  'a version from before the restore is given after it': (pick) => [
    lost(),
    write('b', pick(3, JUMP + 1), [11, 12]),
  ],
  "a write passes its client's earlier one, which had not had its turn": (pick) => {
    const first = write('a', JUMP + 2, [1, 20], { ...me, at: 15 });
    return [
      a1,
      first,
      pick([], again(first, 2, 3)),
      restore(1, 10),
      write('a', JUMP + 1, [4, 20], { ...me, at: 12 }),
    ];
  },
  'a write that was given up lands after a later one that the store still has': (pick) => [
    a1,
    write('b', JUMP + 1, [1, 2], { ...me, ...unknown, at: 11 }),
    write('a', 2, [3, 4], me),
    restore(pick(2, 1), 10),
  ],
});

table('integrity', {
  'a condition matches a lost version': (pick) => [
    lost(),
    cas(JUMP + 1, [11, 12], { ifVersion: pick(2, 1) }),
  ],
  'a condition misses the version that came back': (pick) => [
    lost(),
    conflict([11, 12], { ifVersion: pick(1, 2) }),
  ],
  'a load from before the restore is stored after it': (pick) => [
    lost(),
    cas(JUMP + 1, [11, 12], { unchangedSince: pick(2, JUMP) }),
  ],
  "a value shows the restore's version": (pick) => [
    lost(),
    read('a', 1, [11, 12], { version: pick(JUMP, 1) }),
  ],
});

table('exactly-once', {
  'a write is repeated although the backup has it': (pick) => {
    const retried = write('a', JUMP + 1, [1, 20], { at: 15 });
    return [a1, again(retried, 2, 3), restore(pick(2, 1), 10), retried];
  },
  'a write is refused although the backup has it': (pick) => {
    const refused = write('a', 2, [1, 20], { outcome: 'failed', at: 3 });
    return [a1, refused, restore(pick(2, 1), 10)];
  },
  'a write that began after the restore is refused, yet committed': (pick) => [
    a1,
    restore(1, 10),
    write('a', JUMP + 1, pick([11, 12], [8, 9]), { outcome: 'failed', at: 13 }),
  ],
  'versions jump with no restore': (pick) => [
    run({ format: 2, complete: 'end' }),
    lost().slice(0, pick(-1, 4)),
    write('b', JUMP + 1, [11, 12]),
  ],
});

table('convergence', {
  'a cache stays warm': (pick) => [
    lost(),
    state('db', JUMP, entry('a', 1)),
    state('l2', JUMP, entry('a', pick(2, 1))),
  ],
  'the database keeps what was lost': (pick) => [
    lost(),
    state('db', JUMP, entry('a', pick(2, 1))),
    state('l2', JUMP),
  ],
});

test('a backup can be restored twice', () => {
  const twice = [lost(), write('a', JUMP + 1, [11, 12]), restore(1, 20, { version: 2 * JUMP })];
  const violated = (version) =>
    withStatus(judge(...twice, read('a', version, [21, 22], critical)), 'violated');
  expect([violated(1), violated(JUMP + 1)]).toEqual([[], ['critical-read']]);
});

test('the search by values stops at a restore', () => {
  const verdict = (span) => checkLinearizable([...lost(), read('a', 1, span)]).verdict;
  expect([verdict([5, 6]), verdict([11, 12])]).toEqual(['fail', 'undecided']);
});
