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

/** `delays-reply` commits, and says so only when it is over. Only `drawOutages` plans it. */
export const ALL_STORE_FAILURES = [...STORE_FAILURES, 'delays-reply'] as const;

export type StoreFailure = (typeof ALL_STORE_FAILURES)[number];

/** A `backup` is put back and restored. A `replica` that was behind is promoted. */
export const COPIES = ['backup', 'replica'] as const;

/**
 * The faults of any run, and four that only the simulator can stage. `db` is whichever candidate
 * owns the store as the fault begins. In a cut, a stall or a step of the clock it is all of them.
 */
export type SimulatedFault =
  | FaultSpec
  | { readonly kind: 'stop'; readonly node: string; readonly recoverAfter: Duration }
  /** Steps the node's wall clock by so many milliseconds, forwards or back, for good. */
  | { readonly kind: 'clock'; readonly node: string; readonly by: number }
  /** With `node`, only that candidate meets the failure. */
  | {
      readonly kind: 'store';
      readonly failure: StoreFailure;
      readonly duration: Duration;
      readonly node?: string;
    }
  /** Replaces the store with a copy of what it was `age` ago. */
  | { readonly kind: 'restore'; readonly from: (typeof COPIES)[number]; readonly age: Duration };

/** `at` is in milliseconds from when the tree is up. */
export type TimedFault = { readonly at: number } & SimulatedFault;
