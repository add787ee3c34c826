import type { CommonFlags } from '../commands/common.ts';

export const DEFAULT_SEEDS = 100;
export const DEFAULT_OPS = 2000;
/** Each worker keeps a seed's whole history in memory. */
export const MOST_OPS = 200_000;

export interface SimulateFlags extends CommonFlags {
  readonly seeds?: number;
  readonly from: number;
  readonly ops: number;
  readonly jobs?: number;
  readonly bail?: boolean;
  readonly shrink: boolean;
  readonly history?: string;
  /** This process is one of a pool's. */
  readonly worker?: boolean;
}
