import { performance } from 'node:perf_hooks';

/** Real or virtual time. Every reading is in milliseconds. */
export interface Clock {
  /** Monotonic time from an arbitrary origin. Leases and deadlines use only this. */
  now(): number;
  /** Time since 1970. Only times to live use it, because they must outlast a restart. */
  wallTime(): number;
  /**
   * Calls back once, never synchronously. The delay may have any length, up to `Infinity`.
   * Returns a function that cancels the timer.
   */
  setTimer(callback: () => void, delayMs: number): () => void;
}

/** `setTimeout` fires at once for anything longer. */
export const LONGEST_TIMEOUT_MS = 2 ** 31 - 1;

const { hrtime } = process;

function hrtimeMs(): number {
  const time = hrtime();
  return time[0] * 1e3 + time[1] / 1e6;
}

const ORIGIN_MS = hrtimeMs() - performance.now();

/**
 * Every hit reads this, and `performance.now()` costs more than `hrtime()`. But a test runner may
 * have faked that before this was loaded, and a clock that stands still would end no lease.
 */
const now =
  'clock' in hrtime || 'mock' in hrtime
    ? (): number => performance.now()
    : (): number => hrtimeMs() - ORIGIN_MS;

export const systemClock: Clock = realClock(true);

/** The same, but its timers do not keep the process alive. */
export const backgroundClock: Clock = realClock(false);

function realClock(holdsProcess: boolean): Clock {
  return {
    now,
    wallTime: () => Date.now(),
    setTimer(callback, delayMs) {
      if (delayMs <= 0) {
        const immediate = setImmediate(callback);
        return () => clearImmediate(immediate);
      }
      let timer: NodeJS.Timeout;
      const wait = (leftMs: number): void => {
        timer =
          leftMs > LONGEST_TIMEOUT_MS
            ? setTimeout(wait, LONGEST_TIMEOUT_MS, leftMs - LONGEST_TIMEOUT_MS)
            : setTimeout(callback, leftMs);
        if (!holdsProcess) timer.unref();
      };
      wait(Math.ceil(delayMs));
      return () => clearTimeout(timer);
    },
  };
}
