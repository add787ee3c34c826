import type { Config } from '@cachetree/core';
import { Random } from '@cachetree/core/internal';

/** Which of the ways to carry on through an outage a seed plays. */
export interface Availability {
  /** These two shape the seed's own tree, and not a given one. */
  readonly standbys: number;
  readonly isFlat: boolean;
  /** Its faults include backups that are restored, and replicas that were behind. */
  readonly hasRestores: boolean;
  /** Once all else is over, a plain copy of the store is put back. */
  readonly endsWithCopy: boolean;
  /** Its calls have `fallback`, `maxStale`, `refreshAhead` and `exclusive`. */
  readonly hasOptions: boolean;
}

export function drawAvailability(seed: number, edition: number, given?: Config): Availability {
  const random = new Random(seed, 'availability');
  const has = (share: number): boolean => random.chance(share) && edition > 1;
  return {
    standbys: has(0.5) ? random.pick([1, 1, 2]) : 0,
    isFlat: has(0.12),
    hasRestores: has(0.2) && canBeCopied(given),
    endsWithCopy: has(0.1) && canBeCopied(given),
    hasOptions: has(0.5),
  };
}

export function canBeCopied(config: Config | undefined): boolean {
  return (config?.store ?? 'memory') === 'memory';
}
