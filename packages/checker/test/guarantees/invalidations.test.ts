import { describe, expect, it } from 'vitest';
import { audit, checkLinearizable } from '../../src/index.ts';
import {
  atomicTaggedHistory,
  drain,
  eviction,
  invalidate,
  load,
  stored,
  sync,
  T,
} from '../build-tags.ts';
import { call, commit, entry, judge, read, run, state, withStatus, write } from '../build.ts';
import { a1, absent, cas, conflict, critical, del, here, me, table } from '../table.ts';

const U = { tags: ['u'] };
const tagged = write('a', 1, [0, 1], T);
const other = write('b', 2, [2, 3]);

table('critical-write', {
  ...Object.fromEntries(
    [
      [{ tags: ['u', 'x:1:y'] }, { tags: ['u', 'x:1'] }],
      [{ tags: ['x:*'] }, { tags: ['x*'] }],
      [{ tags: ['x:1:*'] }, { tags: ['x:1:y:*'] }],
      [{ prefixes: ['ns/'] }, { prefixes: ['ns/ab'] }],
      [{ prefixes: [''] }, { tags: [''] }],
    ].map(([covering, missing]) => [
      `a value outlives ${JSON.stringify(covering)}`,
      (pick) => [
        write('ns/a', 1, [0, 1], { tags: ['x:1:y'] }),
        invalidate(pick(covering, missing), 2, [2, 3], critical),
        read('ns/a', 1, [4, 5]),
      ],
    ]),
  ),
  'a value outlives the invalidation of every tagged value': (pick) => [
    write('a', 1, [0, 1], pick(T, {})),
    invalidate({ tagged: true }, 2, [2, 3], critical),
    read('a', 1, [4, 5]),
  ],
  'the tags that count are those of the value at that version': (pick) => [
    write('a', 1, [0, 1], U),
    write('a', 2, [2, 3], pick(T, U)),
    invalidate(T, 3, [4, 5], critical),
    read('a', 1, [6, 7]),
  ],
  'a value is served although a plain delete only got there first': (pick) => [
    tagged,
    write('a', 2, [2, 3], del),
    invalidate(T, 3, [4, 5], pick(critical, {})),
    read('a', 1, [6, 7]),
  ],
  'a value written afterwards is not covered': (pick) => [
    tagged,
    invalidate(T, 2, [2, 3], critical),
    write('a', 3, [4, 5], T),
    read('a', pick(1, 3), [6, 7]),
  ],
  'a getOrSet joins a loader that began before': (pick) => [
    invalidate(T, 1, [2, 4], critical),
    load('a', [5, 6], { ...T, loaderStart: pick(2.5, 3.5) }),
  ],
  'a getOrSet that began before may keep its old loader': (pick) => [
    invalidate(T, 1, [2, 4], critical),
    load('a', [pick(3.5, 2.5), 6], { ...T, loaderStart: 1 }),
  ],
  'a clear covers an untagged loaded value': (pick) => [
    invalidate(pick({ prefixes: [''] }, { tagged: true }), 1, [2, 4], critical),
    load('a', [5, 6], { loaderStart: 1 }),
  ],
});

// To store such a value breaks `integrity` as well.
table(
  'critical-write',
  {
    'a getOrSet finds a stored value from an old loader': (pick) => [
      invalidate(T, 1, [2, 4], critical),
      stored('a', 2, [5, 6], { ...T, loaderStart: pick(1, 4.5) }),
      load('a', [7, 8], { value: 'v2', version: 2 }),
    ],
  },
  { alone: false },
);

table('critical-read', {
  'a drain is missed': (pick) => [tagged, drain(pick(T, U), 2, 2), read('a', 1, [4, 5], critical)],
  'an eviction is missed': (pick) => [
    tagged,
    eviction('a', 2, 2),
    read('a', pick(1, absent), [4, 5], critical),
  ],
});

table('staleness', {
  'a value is served over a term after its invalidation': (pick) => [
    tagged,
    invalidate(T, 2, [2, 4]),
    read('a', 1, [pick(1004, 1003), 1005]),
  ],
});

table('same-cache', {
  'the cache that confirmed an invalidation serves an older value of a key that it deleted': (
    pick,
  ) => [
    a1,
    write('a', 2, [0, 1], T),
    invalidate(T, 3, [2, 3], here),
    read('a', 1, [4, 5], pick(here, {})),
  ],
  'it serves a covered value that another invalidation had deleted': (pick) => [
    tagged,
    invalidate(T, 2, [2, 3]),
    invalidate(pick(T, U), 3, [4, 5], here),
    read('a', 1, [6, 7], here),
  ],
});

table('session', {
  'a client reads what it invalidated': (pick) => [
    tagged,
    invalidate(T, 2, [2, 3], me),
    read('a', 1, [4, 5], pick(me, {})),
  ],
  'an invalidation that matched nothing raises the floor': (pick) => [
    a1,
    write('a', 2, [0, 1]),
    invalidate(T, 3, [2, 3], me),
    read('a', pick(1, 2), [4, 5], me),
  ],
  'an absence shows the invalidation, and so its other keys': (pick) => [
    write('a', 1, [0, 1], { ...T, ...me }),
    write('b', 2, [2, 3], pick(T, U)),
    invalidate(T, 3, [4, 5]),
    read('a', absent, [6, 7], me),
    read('b', 2, [8, 9], me),
  ],
  'a watch goes back past an invalidation': (pick) => [
    tagged,
    invalidate(T, 2, [3, 4]),
    read('a', 1, [2, 2.5], { ...me, watch: 'w' }),
    read('a', absent, [2, 5], { ...me, watch: 'w' }),
    read('a', pick(1, absent), [2, 6], { ...me, watch: 'w' }),
  ],
  'a sync raises the floor': (pick) => [
    tagged,
    invalidate(T, 2, [2, 3]),
    sync([2, 4], { ...me, position: pick(2, 1) }),
    read('a', 1, [5, 6], me),
  ],
  'an invalidation overtakes a write of a key that it deletes': (pick) => [
    tagged,
    write('a', 3, [2, 9], me),
    invalidate(T, 2, [3, 4], pick(me, {})),
  ],
  'an invalidation overtakes a value that it would cover': (pick) => [
    write('a', 2, [2, 9], { ...me, ...pick(T, U) }),
    invalidate(T, 1, [3, 4], me),
  ],
  'a write overtakes an invalidation, which deletes it': (pick) => [
    invalidate(T, 2, [2, 9], me),
    write('a', 1, [3, 4], { ...me, ...pick(T, U) }),
  ],
  'an invalidation takes a version out of order': (pick) => [
    other,
    invalidate(T, pick(1, 3), [4, 5]),
  ],
  "a getOrSet joins a loader that began before its client's invalidation": (pick) => [
    invalidate(T, 1, [2, 4], pick(me, {})),
    load('a', [5, 6], { ...me, ...T, loaderStart: 1 }),
  ],
});

table('integrity', {
  'an absence needs a deletion': (pick) => [
    { ...a1, ...T },
    invalidate(pick(U, T), 2, [2, 3]),
    read('a', absent, [4, 5]),
  ],
  'a value is stored although its tag changed, matching nothing': (pick) => [
    invalidate(T, 1, [2, 3]),
    stored('a', 2, [4, 5], { ...T, unchangedSince: pick(0, 1) }),
  ],
  'a value is stored after a clear': (pick) => [
    invalidate({ prefixes: [pick('a', 'b')] }, 1, [2, 3]),
    stored('a', 2, [4, 5], { unchangedSince: 0 }),
  ],
  'a later invalidation is no change': (pick) => [
    invalidate(T, pick(1, 3), pick([2, 3], [6, 7])),
    stored('a', 2, [4, 5], { ...T, unchangedSince: 0 }),
  ],
  'an untagged value is stored over one that was invalidated since': (pick) => [
    tagged,
    invalidate(pick(T, U), 2, [2, 3]),
    stored('a', 3, [4, 5], { unchangedSince: 1 }),
  ],
  'ifVersion finds a value that was invalidated': (pick) => [
    tagged,
    invalidate(T, 2, [2, 3]),
    cas(3, [4, 5], { ifVersion: pick(1, 0) }),
  ],
  'only-if-absent conflicts with one': (pick) => [
    tagged,
    invalidate(pick(T, U), 2, [2, 3]),
    conflict([4, 5], { ifVersion: 0 }),
  ],
  ...Object.fromEntries(
    Object.entries({ tags: T, 'a ttl': { ttl: 500 } }).map(([name, fields]) => [
      `a value without ${name} is evicted`,
      (pick) => [write('a', 1, [0, 1], pick({}, fields)), eviction('a', 2, 2)],
    ]),
  ),
  'a value set with since is evicted': (pick) => [
    stored('a', 1, [0, 1], { loaded: pick(false, true) }),
    eviction('a', 2, 2),
  ],
  'an eviction finds nothing': (pick) => [tagged, eviction(pick('b', 'a'), 2, 2)],
  'an eviction stores a value': (pick) => [
    tagged,
    { ...eviction('a', 2, 2), value: pick(1, absent) },
  ],
  'a drain clears keys': (pick) => [
    tagged,
    drain(pick({ prefixes: [''] }, { tagged: true }), 2, 2),
  ],
  'a getOrSet returns a value from nowhere': (pick) => [
    tagged,
    load('a', [2, 3], { loaderStart: pick(undefined, 2) }),
  ],
  'a getOrSet returns another value than it found': (pick) => [
    tagged,
    load('a', [2, 3], { version: 1, value: pick('x', 'v1') }),
  ],
});

table('convergence', {
  'a cache keeps an invalidated value': (pick) => [
    tagged,
    invalidate(T, 2, [2, 3]),
    state('db', 2),
    state('l2', 2, entry('a', pick(1, absent))),
  ],
  'the database loses a value that was not covered': (pick) => [
    tagged,
    invalidate(pick(U, T), 2, [2, 3]),
    state('db', 2),
    state('l2', 2),
  ],
});

const [asked, committed] = invalidate({ tags: ['t', 'u'] }, 1, [2, 3]);

table('exactly-once', {
  'an invalidation is never committed': (pick) => [
    asked,
    pick([], committed),
    write('b', 2, [4, 5]),
  ],
  'it is committed twice': (pick) => [asked, committed, pick({ ...committed, version: 2 }, [])],
  'it is committed with other tags': (pick) => [
    asked,
    { ...committed, covers: pick(T, { tags: ['u', 't'] }) },
  ],
  'a value loses its tags': (pick) => [tagged[0], { ...tagged[1], tags: pick(undefined, ['t']) }],
  'a deletion has no cause': (pick) => [
    run({ format: 2, complete: 'end' }),
    tagged,
    commit(2, 'a', absent, 2, { evicted: pick(false, true) }),
    drain(T, 3, 3),
  ],
});

table('progress', {
  'an invalidation outlasts its timeout': (pick) => [invalidate(T, 1, [0, pick(5000, 4000)])],
  'a calm sync fails': (pick) => [sync([0, 1], { calm: true, outcome: pick('failed', 'ok') })],
});

describe('a history with invalidations', () => {
  it('names the key, the invalidation and the read', () => {
    const [violation] = judge(
      tagged,
      invalidate(T, 2, [2, 3], { ...me, id: 'i' }),
      read('a', 1, [4, 5], me),
    ).violations;
    expect(violation.key).toBe('a');
    expect(violation.message).toContain('invalidate i of tags ["t"]');
    expect(violation.lines.map(({ line }) => line)).toEqual([3, 4, 5, 6]);
  });

  it('can fail without commits, but not pass what depends on them', () => {
    const calls = [tagged[0], invalidate(T, 2, [2, 3], critical)[0]];
    expect(withStatus(judge(calls, read('a', 1, [4, 5])), 'violated')).toEqual(['critical-write']);
    const report = judge(calls, read('a', absent, [4, 5], critical));
    expect(report.violations).toEqual([]);
    expect(withStatus(report, 'passed')).toEqual(['progress']);
  });

  it('passes if it comes from an atomic store, and fails once its invalidations cover nothing', () => {
    for (let seed = 1; seed <= 10; seed++) {
      const lines = atomicTaggedHistory({ seed, ops: 400, keys: 3 });
      const report = audit(lines);
      expect(report.violations).toEqual([]);
      expect(report.guarantees.filter(({ judged }) => judged > 0)).toHaveLength(10);
      expect(checkLinearizable(lines).verdict).toBe('pass');
      const undone = lines.map((line) => (line.covers ? { ...line, covers: {} } : line));
      expect(audit(undone).verdict).toBe('fail');
    }
  });
});

describe('checkLinearizable', () => {
  const verdictOf = (...lines) => checkLinearizable(lines.flat()).verdict;
  const plain = write('a', 1, [0, 1]);
  const clear = (span, fields) => invalidate({ prefixes: [''] }, 2, span, fields);
  const gone = read('a', absent, [4, 5]);

  it('lets a value vanish only through a clear that can come between', () => {
    expect(verdictOf(plain, clear([2, 3]), gone)).toBe('pass');
    expect(verdictOf(a1, clear([2, 3]), gone)).toBe('pass');
    expect(verdictOf(plain, clear([-1, 0]), gone)).toBe('pass');
    expect(verdictOf(plain, clear([-2, -1], { outcome: 'unknown' }), gone)).toBe('pass');
    expect(verdictOf(plain, clear([-2, -1]), gone)).toBe('fail');
    expect(verdictOf(plain, clear([6, 7]), gone)).toBe('fail');
    expect(verdictOf(plain, clear([2, 3], { outcome: 'failed' }), gone)).toBe('fail');
    expect(verdictOf(plain, invalidate(T, 2, [2, 3]), gone)).toBe('fail');
  });

  it('lets a tagged or loaded value vanish at any time, but not come back', () => {
    for (const written of [tagged, stored('a', 1, [0, 1])]) {
      expect(verdictOf(written, gone)).toBe('pass');
      expect(verdictOf(written, gone, read('a', 1, [6, 7]))).toBe('fail');
    }
  });

  it('requires a covered value to be gone, unless it was written again', () => {
    const lines = [tagged, invalidate(T, 2, [2, 3]), read('a', 1, [6, 7])];
    expect(verdictOf(...lines)).toBe('fail');
    expect(verdictOf(...lines, call('write', 'a', 'v1', [1.5, 1.6]))).toBe('pass');
    expect(verdictOf(tagged, invalidate(U, 2, [2, 3]), read('a', 1, [6, 7]))).toBe('pass');
    expect(verdictOf(tagged, invalidate(T, 2, [1, 3]), read('a', 1, [6, 7]))).toBe('pass');
  });
});
