import type { FaultMode } from '@cachetree/testkit/internal';
import type { CommonFlags } from '../files/config.ts';

export const DEFAULT_OPS = 5000;
export const DEFAULT_CLIENTS = 8;

/** Only what was typed. Each default is applied where it is used. */
export interface RunFlags extends CommonFlags {
  readonly transport?: string;
  readonly seed?: number;
  readonly ops?: number;
  readonly clients?: number;
  readonly faults?: FaultMode | 'none';
  readonly trace?: string;
  readonly processes?: boolean;
  readonly log?: boolean;
  readonly history?: string;
  readonly report?: string;
}
