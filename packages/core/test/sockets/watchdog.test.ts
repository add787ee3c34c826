import { afterEach, beforeEach, expect, test, vi } from 'vitest';
import { Watchdog } from '../../src/sockets/watchdog.ts';

beforeEach(() => vi.useFakeTimers());
afterEach(() => vi.useRealTimers());

/** A line that is redialled at once. `ask` sends, and is answered after so many ticks. */
function watched() {
  const line = { hangUps: 0, probe() {}, hangUp: () => (line.hangUps++, watchdog.heard()) };
  const watchdog = new Watchdog(1, line);
  watchdog.start();
  function ask(ticks, times = 1) {
    for (let time = 0; time < times; time++) {
      watchdog.sent(1);
      vi.advanceTimersByTime(ticks);
      watchdog.heard();
    }
  }
  return { line, ask };
}

test('a line on which nothing was sent is left alone', () => {
  const { line } = watched();
  vi.advanceTimersByTime(1000);
  expect(line.hangUps).toBe(0);
});

test('a peer that is slow, among quick answers, is hung up on only until patience has grown', () => {
  const { line, ask } = watched();
  for (let round = 0; round < 50; round++) {
    ask(12);
    ask(1, 20);
  }
  expect(line.hangUps).toBe(2);
});

test('patience shrinks again once the peer has long been prompt', () => {
  const { line, ask } = watched();
  ask(5, 2);
  expect(line.hangUps).toBe(1);
  ask(1, 200);
  ask(5);
  expect(line.hangUps).toBe(2);
});
