import { expect, test } from 'vitest';
import { checkLinearizable } from '../../src/index.ts';
import { criticalSync, invalidate, load, stored, sync, T, transaction } from '../build-tags.ts';
import { LEASE, read, write } from '../build.ts';
import { a1, critical, here, me, table } from '../table.ts';

const STALE = { maxStale: 500, stale: true };
const FELL_BACK = { fallback: true, fellBack: true };
const after = (ms) => [2 + ms, 3 + ms];
const replaced = (fields = {}) => [a1, ...write('a', 2, [1, 3], fields)];
const behind = [...stored('a', 1, [0.5, 1], { ...T, loaderStart: 0 }), transaction(['t'], [1, 2])];

table('staleness', {
  'a stale answer is past a term and its maxStale': (pick) => [
    replaced(),
    read('a', 1, after(LEASE + pick(510, 500)), STALE),
  ],
  'an answer past the term is not marked': (pick) => [
    replaced(),
    read('a', 1, after(LEASE + 1), { ...STALE, stale: pick(false, true) }),
  ],
  'an answer is marked stale without the option': (pick) => [
    a1,
    read('a', 1, [1, 2], { ...STALE, maxStale: pick(undefined, 1) }),
  ],
  'a critical read is marked stale': (pick) => [
    a1,
    read('a', 1, [1, 2], { ...STALE, critical: pick(true, false) }),
  ],
  'a stale answer is long expired': (pick) => [
    write('a', 1, [1, 3], { ttl: 10 }),
    read('a', 1, after(LEASE + pick(600, 500)), STALE),
  ],
  'a fallback shares a load from over a term ago': (pick) => [
    a1,
    load('a', after(LEASE + pick(20, 0)), { ...FELL_BACK, loaderStart: 2 }),
  ],
});

table('critical-write', {
  'an answer that is not marked misses a critical write': (pick) => [
    replaced(critical),
    read('a', 1, [4, 5], { ...STALE, stale: pick(false, true) }),
  ],
  'a getOrSet that did not fall back misses a critical invalidation': (pick) => [
    invalidate(T, 1, [2, 4], critical),
    load('a', [5, 6], { ...T, ...FELL_BACK, fellBack: pick(false, true), loaderStart: 1 }),
  ],
});

table('critical-read', {
  'a critical fallback shares a load': (pick) => [
    a1,
    load('a', [5, 6], { ...FELL_BACK, ...critical, loaderStart: pick(4, 5) }),
  ],
});

table('session', {
  'a stale answer is older than what its client saw': (pick) => [
    replaced(),
    read('a', 2, [4, 5], pick(me, {})),
    read('a', 1, [6, 7], { ...me, ...STALE }),
  ],
  "a fallback shares a load from before its client's invalidation": (pick) => [
    invalidate(T, 1, [2, 4], me),
    load('a', [5, 6], { ...me, ...T, ...FELL_BACK, loaderStart: pick(1, 5) }),
  ],
});

table('same-cache', {
  'a stale answer is one that its cache has heard was replaced': (pick) => [
    replaced(pick(here, {})),
    read('a', 1, [4, 5], { ...here, ...STALE }),
  ],
});

table('source', {
  'a stale answer is behind a transaction for too long': (pick) => [
    behind,
    read('a', 1, after(LEASE + pick(510, 500)), STALE),
  ],
  "a stale answer follows its own client's sync": (pick) => [
    behind,
    pick([sync([3, 4], me)], criticalSync(2, [3, 4])),
    read('a', 1, [5, 6], { ...me, ...STALE }),
  ],
});

table('integrity', {
  'a call falls back without the option': (pick) => [
    a1,
    load('a', [1, 2], { ...FELL_BACK, fallback: pick(false, true), loaderStart: 1 }),
  ],
  "a fallback's value is stored": (pick) => [
    load('a', [1, 2], { ...me, ...FELL_BACK, loaderStart: 1 }),
    stored('a', 1, [3, 4], { ...me, loaderStart: pick(1, 2.5) }),
  ],
  'a fallback claims as its own a load that is stored': (pick) => [
    load('a', [2, 4], { ...me, ...FELL_BACK, loaderStart: 1, shared: pick(false, true) }),
    stored('a', 1, [3, 4], { ...me, loaderStart: 1 }),
  ],
  'a refresh counts from after an invalidation that came while it loaded': (pick) => [
    write('a', 1, [0, 1], T),
    invalidate(T, 2, [3, 4]),
    stored('a', 3, [6, 7], { ...T, loaderStart: pick(2, 5) }),
  ],
  'a refresh has no condition, and overwrites a write': (pick) => [
    replaced(),
    write('a', 3, [6, 7], { loaded: true, loaderStart: pick(1, 5) }),
  ],
});

table('progress', {
  'the cache fails a call that has a fallback': (pick) => [
    load('a', [1, 2], { value: undefined, fallback: true, error: pick('UNAVAILABLE', 'CLOSED') }),
  ],
});

test('the search by values leaves out just the answers that were allowed to be stale', () => {
  const verdict = (fields) =>
    checkLinearizable([...replaced(), read('a', 1, [4, 5], fields)]).verdict;
  expect([STALE, { stale: true }, { maxStale: 500 }].map(verdict)).toEqual([
    'pass',
    'fail',
    'fail',
  ]);
});
