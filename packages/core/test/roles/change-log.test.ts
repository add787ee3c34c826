import { expect, test } from 'vitest';
import { ChangeLog } from '../../src/roles/database/change-log.ts';
import { Timeline } from '../../src/roles/link/timeline.ts';

/** The timeline of an owner in the epoch `now`, whose store holds these bodies. */
function takeOver(position, ...bodies) {
  const timeline = new Timeline(100);
  const entries = bodies.map((body, at) => ({ number: at + 1, body: JSON.stringify(body) }));
  new ChangeLog(timeline, entries, { epoch: 'now', position });
  return (epoch, from) => timeline.changedSince(epoch, from).changed?.sort();
}

const FIRST = ['first', 0, 2, ['a', 'b'], []];
const SECOND = ['second', 2, 3, ['c'], []];

test('a child of an earlier epoch is told what changed since', () => {
  const missed = takeOver(3, FIRST, SECOND);
  expect(missed('first', 0)).toEqual(['a', 'b', 'c']);
  expect(missed('first', 2)).toEqual(['c']);
  expect(missed('second', 3)).toEqual([]);
});

test("a child from beyond its epoch's end, or from an unknown one, flushes", () => {
  const missed = takeOver(3, FIRST, SECOND);
  expect([missed('first', 3), missed('second', 4), missed('other', 2)]).toEqual(
    Array(3).fill(undefined),
  );
});

test.each([
  ['commits that were not logged', 9, [FIRST, ['second', 8, 9, ['c'], []]]],
  ['a last commit that was not logged', 4, [FIRST, SECOND]],
  ['a commit that was logged without names', 3, [FIRST, ['second', 2, 3]]],
])('nothing counts from before %s', (_, position, bodies) => {
  const missed = takeOver(position, ...bodies);
  expect([missed('first', 2), missed('now', position)]).toEqual([undefined, []]);
});
