import { expect, test } from 'vitest';
import { Session } from '../../src/roles/database/session.ts';

const committed = (version) => ({ outcome: 'committed', version });
const [CONFLICT, ABORTED, FAILED] = ['conflict', 'aborted', 'failed'].map((outcome) => ({
  outcome,
  version: 0,
}));

function restored(...receipts) {
  const session = new Session('c');
  for (const receipt of receipts) session.restore(receipt);
  return session;
}

test('a receipt keeps its stored format, and brings back every verdict', () => {
  const session = new Session('c');
  session.hear({ settledBelow: 2, abandoned: [3] });
  const receipt = session.receiptFor([
    [2, committed(9)],
    [4, CONFLICT],
    [5, ABORTED],
  ]);
  expect(receipt).toEqual({
    client: 'c',
    highest: 5,
    settledBelow: 2,
    body: '[[3],[2,9,4,-1,5,-2]]',
  });
  const again = restored(receipt);
  expect([2, 4, 5, 6].map((number) => again.verdictOf(number))).toEqual([
    committed(9),
    CONFLICT,
    ABORTED,
    undefined,
  ]);
  expect([1, 2, 3, 4].filter((number) => again.hasGivenUp(number))).toEqual([1, 3]);
});

test('receipts may come back in any order', () => {
  const session = new Session('c');
  const first = session.receiptFor([
    [1, committed(1)],
    [3, committed(2)],
  ]);
  session.hear({ settledBelow: 2, abandoned: [4] });
  const second = session.receiptFor([[5, committed(3)]]);
  for (const again of [restored(first, second), restored(second, first)]) {
    expect([1, 3, 5].map((number) => again.verdictOf(number)?.version)).toEqual([undefined, 2, 3]);
    expect([1, 2, 4].filter((number) => again.hasGivenUp(number))).toEqual([1, 4]);
  }
});

test('a late message does not revive a write that was given up', () => {
  const session = new Session('c');
  session.record(1, committed(1));
  session.hear({ settledBelow: 2 ** 40, abandoned: [2 ** 40 + 1] });
  session.hear({ settledBelow: 1, abandoned: [] });
  expect(session.verdictOf(1)).toBeUndefined();
  expect([2, 2 ** 40, 2 ** 40 + 1].map((number) => session.hasGivenUp(number))).toEqual([
    true,
    false,
    true,
  ]);
});

test('a failure goes with the next receipt that is stored, and only that one', () => {
  const session = new Session('c');
  session.record(1, FAILED);
  session.receiptFor([[2, committed(1)]]);
  session.record(2, FAILED);
  const again = restored(session.receiptFor([[3, committed(1)]]));
  expect([again.verdictOf(1), again.verdictOf(2)]).toEqual([FAILED, FAILED]);
  session.record(3, committed(1));
  expect(session.receiptFor([[4, committed(2)]]).body).toBe('[[],[4,2]]');
});
