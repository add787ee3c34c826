import { call, commit, read, run, write } from '../build.ts';
import { a1, absent, cas, table, unknown } from '../table.ts';

const [once, itsCommit] = write('a', 2, [1, 3]);

table('exactly-once', {
  'confirmed and never committed': (pick) => [a1, { ...once, outcome: pick('ok', 'unknown') }],
  'committed twice': (pick) => [once, itsCommit, pick([{ ...itsCommit, version: 3 }], [])],
  'unknown and committed twice': (pick) => [
    { ...once, ...unknown },
    itsCommit,
    pick([{ ...itsCommit, version: 3 }], []),
  ],
  "a stranger's write committed twice": (pick) => [
    itsCommit,
    { ...itsCommit, version: 3, id: pick(once.id, 'other') },
  ],
  'failed and committed': (pick) => [{ ...once, outcome: pick('failed', 'unknown') }, itsCommit],
  'conflicted and committed': (pick) => [
    cas(1, [1, 3], { unchangedSince: 0, outcome: pick('conflict', 'ok') }),
  ],
  'committed with another value': (pick) => [once, { ...itsCommit, value: pick('x', 'v2') }],
  'committed to another key': (pick) => [once, { ...itsCommit, key: pick('b', 'a') }],
  'confirmed with another version': (pick) => [{ ...once, version: pick(3, 2) }, itsCommit],
  'confirmed before its commit': (pick) => [once, { ...itsCommit, at: pick(4, 3) }],
  'committed before its call': (pick) => [once, { ...itsCommit, at: pick(0, 1) }],
  'two commits share a version': (pick) => [once, itsCommit, write('b', pick(2, 3), [1, 3])],
  'a version is skipped': (pick) => [run({ complete: 'end' }), a1, write('a', pick(3, 2), [1, 3])],
  'a commit that no client asked for': (pick) => [run(pick({ complete: 'end' }, {})), itsCommit],
  'a failed write committed under no id': (pick) => [
    run({ complete: 'end' }),
    call('write', 'a', 'refused', [1, 3], { outcome: 'failed' }),
    commit(1, 'a', 'refused', pick(2, 0)),
  ],
  'a commit under no id between two writes': (pick) => [
    run(pick({ complete: 'end' }, {})),
    write('a', 1, [1, 1]),
    commit(2, 'b', 'x', 1),
    write('a', 3, [2, 4]),
  ],
  'committed with another time to live': (pick) => [
    { ...once, ttl: 500 },
    { ...itsCommit, ttl: pick(50, 500) },
  ],
});

table('progress', {
  'past the default deadline': (pick) => [read('a', absent, [0, pick(4170, 4160)])],
  'past its own timeout': (pick) => [
    run({ slack: 0 }),
    read('a', absent, [0, pick(102, 101)], { timeout: 100 }),
  ],
  'past the slack': (pick) => [
    run({ slack: 500 }),
    call('write', 'a', 1, [0, pick(4600, 4500)], unknown),
  ],
  'a write past ten minutes': (pick) => [
    call(pick('delete', 'read'), 'a', absent, [0, 700_000], { ...unknown, timeout: 3_600_000 }),
  ],
  'a slow read that is no watch': (pick) => [
    read('a', absent, [0, 9000], pick({}, { watch: 'w' })),
  ],
  'a calm call fails': (pick) => [
    call('write', 'a', 1, [0, 1], { outcome: 'failed', calm: pick(true, false) }),
  ],
  'a calm call never ends': (pick) => [
    call('cas', 'a', 1, pick([0], [0, 1]), { outcome: pick('unknown', 'conflict'), calm: true }),
  ],
});
