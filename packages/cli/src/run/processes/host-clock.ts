import { systemClock, type Clock } from '@cachetree/core';

/** Monotonic like the system clock, but with one origin for every process on this host. */
export const hostClock: Clock = {
  ...systemClock,
  now: () => Number(process.hrtime.bigint()) / 1e6,
};
