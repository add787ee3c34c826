import { expect, test } from 'vitest';
import { virtualClock } from '../src/index.ts';

test('timers fire by time, ties in the order they were set, and cancelled ones never', async () => {
  const clock = virtualClock();
  const timers = Array.from({ length: 9000 }, (_, id) => ({ id, dueMs: (id * 7919) % 101 }));
  const fired = [];
  const cancels = timers.map(({ id }, index) =>
    clock.setTimer(() => fired.push({ id, dueMs: clock.now() }), timers[index].dueMs),
  );
  cancels.forEach((cancel, id) => id % 4 && cancel());
  await clock.run(() => clock.sleep(101));
  expect(fired).toEqual(timers.filter(({ id }) => id % 4 === 0).sort((a, b) => a.dueMs - b.dueMs));
});

test('time stands still until every microtask has run', async () => {
  const clock = virtualClock();
  clock.setTimer(() => {}, 2);
  const seenMs = await clock.run(async () => {
    await clock.sleep(1);
    for (let hop = 0; hop < 1000; hop++) await null;
    return clock.now();
  });
  expect(seenMs).toBe(1);
});

test('a later run goes on from where the last one stopped', async () => {
  const clock = virtualClock();
  const originMs = clock.wallTime();
  const pending = clock.sleep(3_600_000);
  await clock.run(() => clock.sleep(5));
  expect(clock.now()).toBe(5);
  await clock.run(() => pending);
  expect(clock.wallTime()).toBe(originMs + 3_600_000);
  expect(virtualClock().wallTime()).toBe(originMs);
});

test('a run rejects if its work fails, is stuck, or overlaps, or if a timer throws', async () => {
  const clock = virtualClock();
  await expect(clock.run(() => Promise.reject(new Error('work')))).rejects.toThrow('work');
  await expect(clock.run(() => new Promise(() => {}))).rejects.toThrow('can never finish');
  await expect(clock.run(() => clock.run(async () => {}))).rejects.toThrow('already running');
  clock.setTimer(() => JSON.parse('{'), 1);
  await expect(clock.run(() => clock.sleep(2))).rejects.toThrow(SyntaxError);
  await expect(clock.run(async () => 'usable')).resolves.toBe('usable');
});

test('a long run lets the real event loop turn', async () => {
  const clock = virtualClock();
  let hasTurned = false;
  setTimeout(() => (hasTurned = true), 1);
  await clock.run(async () => {
    while (!hasTurned) await clock.sleep(1);
  });
  expect(clock.now()).toBeGreaterThan(0);
});

test('time stands still for real I/O, whether that succeeds or fails', async () => {
  const clock = virtualClock();
  const realWait = () => new Promise((resolve) => setTimeout(resolve, 5, 'answer'));
  await clock.run(async () => {
    const tick = clock.sleep(10);
    expect(await clock.standStill(realWait())).toBe('answer');
    const failing = realWait().then(() => Promise.reject(new Error('disk full')));
    await expect(clock.standStill(failing)).rejects.toThrow('disk full');
    expect(clock.now()).toBe(0);
    await tick;
  });
  expect(clock.now()).toBe(10);
});
