import { expect, test } from 'vitest';
import { planCommit } from '../../src/roles/database/commit-plan.ts';
import { LIMITS } from '../../src/protocol/limits.ts';
import { EVERYTHING } from '../../src/protocol/scopes.ts';
import { Marks } from '../../src/roles/database/marks.ts';
import { Room } from '../../src/roles/database/room.ts';
import { Session } from '../../src/roles/database/session.ts';

const NOW = 1000;
const row = (value, version, expiresAt = 0) => ({ key: 'k', value, version, expiresAt });
const ifVersion = (conditionVersion) => ({ condition: 'ifVersion', conditionVersion });
const since = (conditionVersion) => ({ condition: 'unchangedSince', conditionVersion });

/** Plans writes of `k` at position 10, in a store that has forgotten deletions up to version 3. */
function plan(
  stored,
  changes,
  session = new Session('c'),
  marks = new Marks(undefined),
  room = new Room(Infinity, { keptBytes: 0, evictableBytes: 0 }),
) {
  const writes = changes.map(({ state = 'ready', by = session, ...fields }, index) => {
    const change = {
      key: 'k',
      value: '1',
      ttlMs: 0,
      tags: [],
      critical: false,
      condition: 'always',
      ...fields,
    };
    const write = { type: 'write', key: change.key, abandoned: [], number: index + 1, change };
    return { write: { ...write, client: by.client }, session: by, state, fence: 0 };
  });
  const rows = new Map([['k', stored]]);
  const { decisions, ...rest } = planCommit(writes, {
    position: 10,
    horizon: 3,
    wallTime: NOW,
    at: NOW,
    marks,
    room,
    rows,
  });
  const left = writes.filter((it) => !decisions.some(([decided]) => decided === it));
  return { ...rest, left, outcomes: decisions.map(([, verdict]) => verdict?.outcome) };
}

test.each([
  ['the version that is stored', row('1', 5), ifVersion(5), true],
  ['another version', row('1', 5), ifVersion(4), false],
  ['absence, with a value', row('1', 5), ifVersion(0), false],
  ['absence, with no row', undefined, ifVersion(0), true],
  ['absence, with a deletion', row(null, 5), ifVersion(0), true],
  ["a deletion's version", row(null, 5), ifVersion(5), false],
  ['absence, with an expired value', row('1', 5, NOW), ifVersion(0), true],
  ['absence, with a value about to expire', row('1', 5, NOW + 1), ifVersion(0), false],
  ['no change since the deletion', row(null, 5), since(5), true],
  ['no change since before the deletion', row(null, 5), since(4), false],
  ['no change since the horizon', undefined, since(3), true],
  ['no change since before the horizon', undefined, since(2), false],
  ["no change since another store's position", undefined, since(11), false],
])('a write that requires %s', (_, stored, condition, holds) => {
  expect(plan(stored, [condition]).outcomes).toEqual([holds ? 'committed' : 'conflict']);
});

test('a write sees those before it in its group, and only commits take versions', () => {
  const changes = [
    ifVersion(0),
    ifVersion(0),
    { ...ifVersion(11), value: null },
    since(10),
    ifVersion(0),
  ];
  const { outcomes, group } = plan(undefined, changes);
  expect(outcomes).toEqual(['committed', 'conflict', 'committed', 'conflict', 'committed']);
  expect(group).toMatchObject({ rows: [row('1', 11), row(null, 12), row('1', 13)], position: 13 });
});

test('an expiry comes first, as a write by nobody', () => {
  const { staged } = plan(row('old', 5, NOW), [{ ttlMs: 0.5 }]);
  expect(staged.map(({ commit }) => [commit.version, commit.value, commit.client])).toEqual([
    [11, null, undefined],
    [12, '1', 'c'],
  ]);
  expect(staged[1].expiresAt).toSatisfy((at) => Number.isInteger(at) && at > NOW + 0.5);
});

test('an abort is recorded, a write that was given up is not, and neither is written', () => {
  const session = new Session('c');
  session.hear({ settledBelow: 2, abandoned: [] });
  const { outcomes, group } = plan(undefined, [{}, { state: 'aborting' }], session);
  expect(outcomes).toEqual([undefined, 'aborted']);
  expect(group).toMatchObject({ rows: [], position: 10, receipts: [{ body: '[[],[2,-2]]' }] });
});

test('a write sees an invalidation before it in its group, and a mark covers only older rows', () => {
  const tagged = { ...row('1', 5), tags: ['t'] };
  const invalidation = { key: '', value: null, scopes: ['t'] };
  const changes = [invalidation, since(10), { ...ifVersion(0), tags: ['t'] }, ifVersion(12)];
  const { outcomes, group } = plan(tagged, changes);
  expect(outcomes).toEqual(['committed', 'conflict', 'committed', 'committed']);
  expect(group.marks).toEqual([{ scope: 't', version: 11 }]);
});

test("an invalidated row leaves a deletion at its mark's version, even if it has expired too", () => {
  const marks = new Marks({ marks: [{ scope: 't', version: 7 }], lastMarkVersion: 7 });
  const { staged, group } = plan({ ...row('1', 5, NOW), tags: ['t'] }, [], undefined, marks);
  expect(staged).toEqual([]);
  expect(group).toMatchObject({ rows: [row(null, 7)], position: 10 });
});

const numbersOf = (writes) => writes.map(({ write }) => write.number);
const planIn = (maxBytes, keptBytes, changes) =>
  plan(
    undefined,
    changes,
    undefined,
    undefined,
    new Room(maxBytes, { keptBytes, evictableBytes: 0 }),
  );

test('only what is written fills a commit, and the writes after that are left', () => {
  const value = 'x'.repeat(LIMITS.bytesPerCommit / 2);
  const refused = { value, ...ifVersion(4) };
  const other = { value, key: 'other' };
  const { outcomes, left } = plan(undefined, [refused, refused, { value }, other, {}, {}]);
  expect(outcomes).toEqual(['conflict', 'conflict', 'committed', 'committed']);
  expect(numbersOf(left)).toEqual([5, 6]);
});

test.each(['kkab', 'kkkk'])('values that a commit replaces have bytes of their own: %s', (keys) => {
  const value = 'x'.repeat(LIMITS.bytesPerCommit / 2);
  const { left, group } = plan(
    undefined,
    [...keys].map((key) => ({ key, value })),
  );
  expect(numbersOf(left)).toEqual([4]);
  expect(group.rows[0]).toMatchObject({ value: '', withheldBytes: value.length });
  expect(group.rows[2].value === value).toBe(true);
});

test('a small store is paced by what a commit leaves in it, so one key counts once', () => {
  const value = 'x'.repeat(2000);
  const { left } = planIn(
    10_000,
    0,
    [...'kkkabc'].map((key) => ({ key, value, ttlMs: 1 })),
  );
  expect(numbersOf(left)).toEqual([5, 6]);
});

test("after a clear, only a write that lacks room waits for the sweep, with its client's later ones", () => {
  const by = new Session('other');
  const { outcomes, left, awaitsSweep } = planIn(1000, 700, [
    { key: '', value: null, scopes: [EVERYTHING] },
    { value: 'x'.repeat(400) },
    {},
    { by, key: 'small' },
    { by, key: 'too large ever', value: 'x'.repeat(1000) },
  ]);
  expect(outcomes).toEqual(['committed', 'committed', 'full']);
  expect([numbersOf(left), awaitsSweep]).toEqual([[2, 3], true]);
});
