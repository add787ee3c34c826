import { call, read, run, write } from '../build.ts';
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
