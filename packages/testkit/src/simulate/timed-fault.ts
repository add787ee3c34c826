import type { Duration } from '@cachetree/core';
import type { FaultSpec } from '../faults/fault-spec.ts';

/**
 * `refuses` commits. `loses-commit` and `loses-reply` leave a commit's fate unknown, without and
 * with its landing. `disowns` rejects every call, and `hangs` answers none.
 */
export const STORE_FAILURES = [
  'refuses',
  'loses-commit',
  'loses-reply',
  'disowns',
  'hangs',
] as const;

export type StoreFailure = (typeof STORE_FAILURES)[number];

/** The faults of any run, and three that only the simulator can stage. */
export type SimulatedFault =
  | FaultSpec
  | { readonly kind: 'stop'; readonly node: string; readonly recoverAfter: Duration }
  /** Steps the node's wall clock by so many milliseconds, forwards or back, for good. */
  | { readonly kind: 'clock'; readonly node: string; readonly by: number }
  | { readonly kind: 'store'; readonly failure: StoreFailure; readonly duration: Duration };

/** `at` is in milliseconds from when the tree is up. */
export type TimedFault = { readonly at: number } & SimulatedFault;
