import { setTimeout as sleep } from 'node:timers/promises';
import { afterEach, expect, test, vi } from 'vitest';
import { systemClock } from '../src/index.ts';

const DAY_MS = 86_400_000;

afterEach(() => vi.useRealTimers());

test.each([2 ** 31 - 0.5, 2 ** 31, 30 * DAY_MS, Number.MAX_VALUE, Infinity])(
  'a timer of %d ms does not fire at once',
  async (delayMs) => {
    const callback = vi.fn();
    const cancel = systemClock.setTimer(callback, delayMs);
    await sleep(5);
    cancel();
    expect(callback).not.toHaveBeenCalled();
  },
);

test('a long timer fires once and on time, and can be cancelled late in its wait', () => {
  vi.useFakeTimers();
  const [kept, cancelled] = [vi.fn(), vi.fn()];
  systemClock.setTimer(kept, 90 * DAY_MS);
  const cancel = systemClock.setTimer(cancelled, 90 * DAY_MS);
  vi.advanceTimersByTime(90 * DAY_MS - 1);
  expect(kept).not.toHaveBeenCalled();
  cancel();
  vi.advanceTimersByTime(1);
  expect(kept.mock.calls).toEqual([[]]);
  expect(cancelled).not.toHaveBeenCalled();
  expect(vi.getTimerCount()).toBe(0);
});

test.each(['before', 'after'])('it runs on, if timers are faked %s it is loaded', async (when) => {
  vi.resetModules();
  if (when === 'before') vi.useFakeTimers({ toFake: ['hrtime'] });
  const clock = (await import('../src/ports/clock.ts')).systemClock;
  if (when === 'after') vi.useFakeTimers({ toFake: ['hrtime'] });
  const startedAt = clock.now();
  await sleep(5);
  expect(clock.now()).toBeGreaterThan(startedAt);
});
