import { systemClock, type Clock } from '@cachetree/core';

/** Real time, with timers shorter than the millisecond that `setTimeout` rounds up to. */
export const fineClock: Clock = {
  ...systemClock,
  setTimer(callback, delayMs) {
    if (delayMs >= 1) return systemClock.setTimer(callback, delayMs);
    const dueMs = systemClock.now() + delayMs;
    // Each look takes a turn of the event loop, so timers and I/O go on meanwhile.
    const look = (): void => {
      if (systemClock.now() >= dueMs) callback();
      else turn = setImmediate(look);
    };
    let turn = setImmediate(look);
    return () => clearImmediate(turn);
  },
};
