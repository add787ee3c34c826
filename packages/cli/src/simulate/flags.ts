import type { CommonFlags } from '../files/config.ts';

export const DEFAULT_SEEDS = 100;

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
