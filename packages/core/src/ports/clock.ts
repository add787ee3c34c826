import { performance } from 'node:perf_hooks';

/** Real or virtual time. Every reading is in milliseconds. */
export interface Clock {
  /** Monotonic time from an arbitrary origin. Leases and deadlines use only this. */
  now(): number;
  /** Time since 1970. Only times to live use it, because they must outlast a restart. */
  wallTime(): number;
  /** Calls back once, never synchronously. Returns a function that cancels the timer. */
  setTimer(callback: () => void, delayMs: number): () => void;
}

export const systemClock: Clock = {
  now: () => performance.now(),
  wallTime: () => Date.now(),
  setTimer(callback, delayMs) {
    if (delayMs <= 0) {
      const immediate = setImmediate(callback);
      return () => clearImmediate(immediate);
    }
    const timer = setTimeout(callback, Math.ceil(delayMs));
    return () => clearTimeout(timer);
  },
};
