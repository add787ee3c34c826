import { expect, test } from 'vitest';
import { Hold } from '../src/faults/hold.ts';

const batch = (seq, value = '') => ({
  type: 'down',
  seq,
  messages: [{ type: 'update', key: 'k', value }],
});
const upTo = (length) => Array.from({ length }, (_, index) => index);

/** A hold whose clock moves by `costMs` for each arrival that it lets through. */
function newHold(costMs) {
  const passed = [];
  const timers = [];
  const clock = { now: () => passed.length * costMs, setTimer: (fire) => timers.push(fire) };
  const hold = new Hold(clock, (arrival) => passed.push(arrival.seq ?? arrival.type));
  return { hold, passed, timers };
}

test('messages past 128 MiB are lost, but never a tick, and a release makes room', () => {
  const { hold, passed } = newHold(0);
  const value = 'x'.repeat(2 ** 20 - 100);
  for (let round = 0; round < 2; round++) {
    const letGo = hold.engage();
    for (const seq of upTo(200)) hold.pass(batch(seq, value));
    hold.pass({ type: 'tick' });
    letGo();
    expect(passed.splice(0)).toEqual([...upTo(128), 'tick']);
  }
});

test('a backlog that takes time is released in parts, and nothing overtakes it', () => {
  const { hold, passed, timers } = newHold(1);
  const letGo = hold.engage();
  for (const seq of upTo(100)) hold.pass(batch(seq));
  letGo();
  expect(passed).toEqual(upTo(11));
  hold.pass(batch(100));
  while (timers.length > 0) timers.shift()();
  expect(passed).toEqual(upTo(101));
});
