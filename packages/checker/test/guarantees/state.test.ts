import { call, clockStep, commit, entry, initial, read, state, write } from '../build.ts';
import { a1, absent, cas, conflict, del, table } from '../table.ts';

const expiry = (version, at) => commit(version, 'a', absent, at, { expired: true });
const unswept = (end, position = 1) => [
  ...write('b', 1, [0, 2], { ttl: 100 }),
  read('c', absent, [end, end]),
  state('db', position, entry('b', 1)),
  state('l2', position),
];

table('convergence', {
  'a time to live never ends': (pick) => unswept(pick(2200, 2100)),
  'a time to live never ends after the database is back': (pick) => [
    unswept(5000),
    { type: 'fault', kind: 'crash', nodes: ['db'], at: 50, until: pick(2000, 4000) },
  ],
  'a time to live never ends after the clock stepped back': (pick) => [
    unswept(5000),
    clockStep(50, pick(-1000, -4000)),
  ],
  'a time to live never ends after others have': (pick) => [
    unswept(5000, 3),
    write('a', 2, [2, 4], { ttl: 50 }),
    expiry(3, pick(2000, 4000)),
  ],
  'a cache keeps an old value': (pick) => [
    a1,
    write('a', 2, [1, 3]),
    state('db', 2, entry('a', 2)),
    state('l2', 2, entry('a', pick(1, 2))),
  ],
  'a cache keeps a deleted key': (pick) => [
    a1,
    write('a', 2, [1, 3], del),
    state('db', 2),
    state('l2', 2, entry('a', pick(1, absent))),
  ],
  'a cache keeps an absence': (pick) => [
    a1,
    state('db', 1, entry('a', 1)),
    state('l2', 1, entry(pick('a', 'b'))),
  ],
  'a cache has the value under another version': (pick) => [
    a1,
    state('db', 1, entry('a', 1)),
    state('l2', 1, { ...entry('a', 1), version: pick(9, 1) }),
  ],
  'every node lost a write': (pick) => [
    a1,
    write('a', 2, [1, 3]),
    state('db', 2, entry('a', pick(1, 2))),
    state('l2', 2),
  ],
  'the database lost a key': (pick) => [
    a1,
    state('db', 1, ...pick([], [entry('a', 1)])),
    state('l2', 1),
  ],
  'the database invented a key': (pick) => [
    a1,
    state('db', 1, entry('a', 1), entry('b', pick(1, absent))),
    state('l2', 1),
  ],
  'the database is behind its commits': (pick) => [
    write('a', 1, [1, 3], del),
    state('db', pick(0, 1)),
    state('l2', 0),
  ],
});

table('integrity', {
  'a value never committed': (pick) => [a1, call('read', 'a', pick('x', 'v1'), [1, 2])],
  "another key's version": (pick) => [a1, initial('b', 2), read('a', pick(2, 1), [1, 2])],
  'a version with the wrong value': (pick) => [
    commit(1, 'a', { x: [1, 2], y: 0 }, 0),
    call('read', 'a', { y: 0, x: pick([2, 1], [1, 2]) }, [1, 2], { version: 1 }),
  ],
  'a string for a number': (pick) => [
    commit(1, 'a', 1, 0),
    call('read', 'a', pick('1', 1), [1, 2]),
  ],
  'null for absence': (pick) => [a1, call('read', 'b', pick(null, absent), [1, 2])],
  'a version from the future': (pick) => [
    write('a', 1, [1, 9], { at: 5 }),
    read('a', 1, [2, pick(4, 5)]),
  ],
  'absence of a key that was always there': (pick) => [
    a1,
    write('a', 2, [5, 7], del),
    read('a', absent, [1, pick(5, 6)]),
  ],
  'an expiry of a value with no time to live': (pick) => [
    write('a', 1, [0, 2], { ttl: pick(undefined, 50) }),
    expiry(2, 100),
  ],
  'an expiry of the value that replaced it': (pick) => [
    write('a', 1, [0, 2], { ttl: 50 }),
    write(pick('a', 'b'), 2, [3, 5]),
    expiry(3, 100),
  ],
  'a second expiry': (pick) => [
    write('a', 1, [0, 2], { ttl: 50 }),
    expiry(2, 100),
    pick([expiry(3, 101)], []),
  ],
  'an early expiry': (pick) => [write('a', 1, [0, 400], { ttl: 1000 }), expiry(2, pick(985, 990))],
  'an expiry earlier than a step of the clock explains': (pick) => [
    write('a', 1, [0, 2], { ttl: 1000 }),
    clockStep(50, pick(800, 900)),
    expiry(2, 100),
  ],
  "an early expiry after a step of a cache's clock": (pick) => [
    write('a', 1, [0, 2], { ttl: 1000 }),
    clockStep(50, 5000, pick('l2', 'db')),
    clockStep(90, -5000),
    expiry(2, 100),
  ],
  'a commit on a version that had expired': (pick) => [
    write('a', 1, [0, 2], { ttl: 50 }),
    cas(2, [pick(60, 50), 70], { ifVersion: 1 }),
  ],
  'a conflict with a value that had expired': (pick) => [
    write('a', 1, [0, 2], { ttl: 50 }),
    conflict([pick(60, 50), 70], { ifVersion: 0 }),
  ],
  'a commit despite another value': (pick) => [a1, cas(2, [1, 3], { expect: pick('x', 'v1') })],
  'a commit despite a value': (pick) => [initial(pick('a', 'b'), 1), cas(2, [1, 3], {})],
  'a commit despite another version': (pick) => [
    a1,
    write('a', 2, [1, 3]),
    cas(3, [1, 5], { ifVersion: pick(1, 2) }),
  ],
  'a commit on the version of a deletion': (pick) => [
    write('a', 1, [1, 3], del),
    cas(2, [1, 5], { ifVersion: pick(1, 0) }),
  ],
  'a load stored over a deletion': (pick) => [
    write('a', 1, [1, 3], del),
    cas(2, [1, 5], { unchangedSince: pick(0, 1) }),
  ],
  'a conflict before the change': (pick) => [
    a1,
    write('a', 2, [4, 6]),
    conflict([1, pick(4, 5)], { ifVersion: 1 }),
  ],
  'a conflict after the change': (pick) => [
    a1,
    write('a', 2, [4, 6]),
    conflict([pick(6, 5), 7], { expect: 'v2' }),
  ],
  'a spurious conflict': (pick) => [
    a1,
    conflict([1, 2], pick({ ifVersion: 1 }, { unchangedSince: 1 })),
  ],
  'a conflict with no condition': (pick) => [a1, conflict([1, 2], { op: pick('write', 'cas') })],
});
