import { call, clockStep, commit, read, write } from '../build.ts';
import { a1, absent, conflict, critical, del, here, me, table, unknown } from '../table.ts';

const a2b3 = [a1, ...write('a', 2, [1, 3]), ...write('b', 3, [2, 4])];
const watch = { ...me, watch: 'w' };

table('session', {
  'a read misses its own write': (pick) => [
    a1,
    write('a', 2, [1, 3], me),
    read('a', 1, [pick(4, 2.5), 5], me),
  ],
  'a read misses its own delete': (pick) => [
    a1,
    write('a', 2, [1, 3], { ...me, ...del }),
    read('a', pick(1, absent), [4, 5], me),
  ],
  'a read finds its own write absent': (pick) => [
    write('a', 1, [1, 3], me),
    read('a', absent, [4, 5], pick(me, {})),
  ],
  'a read goes back': (pick) => [a2b3, read('a', 2, [5, 6], me), read('a', pick(1, 2), [7, 8], me)],
  'a read goes back across keys': (pick) => [
    a2b3,
    read('b', pick(3, absent), [5, 6], me),
    read('a', 1, [7, 8], me),
  ],
  'a read goes back at the same instant': (pick) => [
    a2b3,
    ...[2, 1].map((version) => read('a', pick(version, 3 - version), [5, 5], me)),
  ],
  'a read goes back behind a deletion it saw': (pick) => [
    a2b3,
    write('b', 4, [5, 7], del),
    read('b', 3, [8, 9], me),
    read('b', absent, [10, 11], me),
    read('b', pick(3, absent), [12, 13], me),
  ],
  'a read with no version goes back': (pick) => [
    a2b3,
    commit(4, 'a', 'v1', pick(20, 7)),
    read('a', 2, [5, 6], me),
    call('read', 'a', 'v1', [7, 8], me),
  ],
  'a read ignores its token': (pick) => [a2b3, read('a', 1, [5, 6], { after: pick(2, 1) })],
  'a read goes back behind a token it used': (pick) => [
    a2b3,
    read('c', absent, [5, 6], { ...me, after: pick(2, 1) }),
    read('a', 1, [7, 8], me),
  ],
  'a watch goes back': (pick) => [
    a2b3,
    read('a', 2, [0, 5], watch),
    read('a', 1, [0, 6], { ...watch, watch: pick('w', 'other') }),
  ],
  'a read goes back behind a watch': (pick) => [
    a2b3,
    read('b', 3, [0, 5], watch),
    read('a', 1, [pick(6, 4), 7], me),
  ],
  'writes to one key overtake': (pick) => [
    write('a', 2, [1, 9], me),
    write(pick('a', 'b'), 1, [2, 6], me),
  ],
  'an abandoned write overtakes': (pick) => [
    write('a', 2, [1, pick(2, 4)], { ...me, ...unknown, at: 9 }),
    write('b', 1, [3, 5], me),
  ],
  'a write is ordered before what its client saw': (pick) => [
    write('a', 2, [1, 9]),
    read('a', 2, [4, 5], pick(me, {})),
    write('b', 1, [5, 5], me),
  ],
  'a read misses the write that won a conflict': (pick) => [
    a2b3,
    conflict([5, 6], { ...pick(me, {}), ifVersion: 1 }),
    read('a', 1, [7, 8], me),
  ],
  'a read misses a write that won during the conflict': (pick) => [
    a1,
    write('a', 2, [3, 5]),
    write('a', 3, [4, 6]),
    conflict([1, 6], { ...me, expect: 'v1' }),
    read('a', pick(1, 2), [7, 8], me),
  ],
  'a read of another key goes back behind a conflict': (pick) => [
    write('b', 1, [1, 3]),
    write('a', 2, [2, 4]),
    conflict([5, 6], { ...me, ifVersion: 0 }),
    read('b', absent, [pick(7, 5.5), 8], me),
  ],
  'a read misses the change that refused a load': (pick) => [
    a1,
    write('a', 2, [pick(1, 5), 6]),
    conflict([4, 7], { ...me, unchangedSince: 1 }),
    read('a', 1, [8, 9], me),
  ],
  'a conflict does not settle an abandoned write': (pick) => [
    write('b', 1, [1, pick(2, 4)], { ...me, ...unknown, at: 9 }),
    conflict([3, 5], { ...me, ifVersion: 7 }),
    read('b', absent, [6, 7], me),
  ],
  'versions go against time': (pick) => [write('a', 2, [1, 3]), write('b', pick(1, 3), [4, 6])],
  'versions go against the commits of overlapping calls': (pick) => [
    write('a', 2, [1, 9], { at: 4 }),
    write('b', 1, [1, 9], { at: pick(5, 4) }),
  ],
  'a version is below an item present beforehand': (pick) => [
    commit(pick(3, 1), 'b', 'old'),
    write('a', 2, [1, 3]),
  ],
});

table('same-cache', {
  'a read misses a confirmed write': (pick) => [
    a1,
    write('a', 2, [1, 3], here),
    read('a', 1, [pick(4, 3), 5], here),
  ],
  'at that cache only': (pick) => [
    write('a', 1, [1, 3], here),
    read('a', absent, [4, 5], pick(here, {})),
  ],
  'for confirmed writes only': (pick) => [
    a1,
    write('a', 2, [1, 3], { ...here, ...del, outcome: pick('ok', 'unknown') }),
    read('a', 1, [4, 5], here),
  ],
  'with confirmations out of order': (pick) => [
    write('a', 1, [1, 6], { ...here, at: 2 }),
    write('a', 2, [2, 4], here),
    read('a', pick(1, 2), [7, 8], here),
  ],
});

const newerBelow = (pick) => [
  write('a', pick(2, 1), [1, 3], here),
  write('a', pick(1, 2), [4, 6], { ...here, ...critical }),
  read('a', 2, [2000, 2001], { ...here, ...critical }),
];
for (const guarantee of ['same-cache', 'critical-read', 'critical-write', 'staleness']) {
  table(guarantee, { 'an older value under a higher version': newerBelow }, { alone: false });
}

table('critical-read', {
  'a value past its time to live': (pick) => [
    write('a', 1, [1, 3], { ttl: 100 }),
    read('a', 1, [pick(107, 106), 110], critical),
  ],
  'a value past a time to live that a step of the clock prolonged': (pick) => [
    write('a', 1, [1, 3], { ttl: 100 }),
    clockStep(50, -500),
    read('a', 1, [pick(620, 600), 630], critical),
  ],
  'a value replaced before the call': (pick) => [
    a1,
    write('a', 2, [1, 9]),
    read('a', 1, [pick(6, 5), 7], critical),
  ],
  'an absence ended before the call': (pick) => [
    write('a', 1, [1, 3]),
    read('a', absent, [4, 5], pick(critical, {})),
  ],
  'an absence that came only after the call': (pick) => [
    write('a', 1, [1, 3]),
    write('a', 2, [6, 8], del),
    read('a', absent, [4, pick(6, 7)], critical),
  ],
});
table(
  'critical-read',
  {
    'a value from the future': (pick) => [
      write('a', 1, [1, 9]),
      read('a', 1, [2, pick(4, 5)], critical),
    ],
  },
  { alone: false },
);

table('critical-write', {
  'an old value after the commit, before the confirmation': (pick) => [
    a1,
    write('a', 2, [1, 9], critical),
    read('a', 1, [pick(6, 5), 7]),
  ],
  'a value after a critical delete': (pick) => [
    a1,
    write('a', 2, [1, 3], { ...del, ...pick(critical, {}) }),
    read('a', 1, [4, 5]),
  ],
  'an unknown write that committed late': (pick) => [
    a1,
    write('a', 2, [1, 3], { ...critical, ...unknown, at: 50 }),
    read('a', 1, pick([51, 52], [49, 52])),
  ],
  'with a plain write on top': (pick) => [
    a1,
    write('a', 2, [1, 3], critical),
    write('a', 3, [4, 6]),
    read('a', pick(1, 2), [7, 8]),
  ],
});

table('staleness', {
  'a value replaced over a term ago': (pick) => [
    a1,
    write('a', 2, [1, 3]),
    read('a', 1, [pick(1002.1, 1002), 1500]),
  ],
  'an absence ended over a term ago': (pick) => [
    write('a', 1, [1, 3]),
    read('a', absent, [pick(1003, 1001), 1500]),
  ],
  'a value over a term past its time to live': (pick) => [
    write('a', 1, [1, 3], { ttl: 1000 }),
    read('a', 1, [pick(2030, 2020), 2040]),
  ],
  'the same, when the clock stepped back before the write': (pick) => [
    clockStep(pick(0, 500), -5000),
    write('a', 1, [1, 3], { ttl: 1000 }),
    read('a', 1, [6000, 6001]),
  ],
});
