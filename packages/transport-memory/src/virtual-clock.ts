import type { Clock } from '@cachetree/core';
import { Heap } from '@cachetree/core/internal';
import { nextTick, real } from './real-timers.ts';

/** A clock that stands still, except inside `run`, where it jumps from one timer to the next. */
export interface VirtualClock extends Clock {
  sleep(delayMs: number): Promise<void>;
  /** Fires no timer until `work` has settled. This is how real I/O takes part in a run. */
  standStill<T>(work: Promise<T>): Promise<T>;
  /**
   * Advances time until `work` settles. It must wait only for this clock, or through `standStill`.
   * Rejects if a timer throws, or if none is left. Timers still pending carry over to the next run.
   */
  run<T>(work: () => Promise<T>): Promise<T>;
}

const WALL_ORIGIN_MS = Date.UTC(2030, 0, 1);
/** A count, not a duration, so that a slow machine pauses at the same points as a fast one. */
const TIMERS_PER_TURN = 4096;
const STUCK =
  'The work can never finish in virtual time: no timer is left, and it is still waiting. ' +
  'It may be waiting for real I/O, a real timer, or a promise that nothing settles.';

const settled = Promise.resolve();

export function virtualClock(): VirtualClock {
  const timers = new Heap<() => void>();
  /** Timers that are due together fire in the order in which they were set. */
  let timersSet = 0;
  let nowMs = 0;
  let isRunning = false;
  let holds = 0;
  let resume: (() => void) | undefined;

  function standStill<T>(work: Promise<T>): Promise<T> {
    holds++;
    return work.finally(() => {
      if (--holds > 0) return;
      resume?.();
      resume = undefined;
    });
  }

  function setTimer(callback: () => void, delayMs: number): () => void {
    const timer = timers.add(callback, delayMs > 0 ? nowMs + delayMs : nowMs, timersSet++);
    return () => void timers.remove(timer);
  }

  function fireNext(): boolean {
    const timer = timers.first;
    if (!timer) return false;
    const { item: callback, rank: dueMs } = timer;
    timers.remove(timer);
    nowMs = dueMs;
    callback();
    return true;
  }

  // Callbacks rather than an async loop: this runs once for every message of a simulation.
  function advanceUntil(isDone: () => boolean): Promise<void> {
    return new Promise((resolve, reject) => {
      let fired = 0;
      let wasIdle = false;
      // A tick that is queued from a microtask runs only when no microtask is left.
      const stepAfterMicrotasks = (): void => nextTick(step);
      function step(): void {
        if (isDone()) return resolve();
        if (holds > 0) {
          wasIdle = false;
          resume = () => void settled.then(stepAfterMicrotasks);
          return;
        }
        try {
          const isIdle = !fireNext();
          if (isIdle && wasIdle) throw new Error(STUCK);
          wasIdle = isIdle;
        } catch (error) {
          return reject(error);
        }
        if (wasIdle || ++fired % TIMERS_PER_TURN === 0) real.setImmediate(step);
        else void settled.then(stepAfterMicrotasks);
      }
      void settled.then(stepAfterMicrotasks);
    });
  }

  async function run<T>(work: () => Promise<T>): Promise<T> {
    if (isRunning) throw new Error('This virtual clock is already running. Await that run first.');
    isRunning = true;
    try {
      let isDone = false;
      const finish = (): void => void (isDone = true);
      const result = Promise.resolve(work());
      result.then(finish, finish);
      await advanceUntil(() => isDone);
      return await result;
    } finally {
      isRunning = false;
    }
  }

  return {
    now: () => nowMs,
    wallTime: () => WALL_ORIGIN_MS + nowMs,
    setTimer,
    sleep: (delayMs) => new Promise((resolve) => void setTimer(resolve, delayMs)),
    standStill,
    run,
  };
}
