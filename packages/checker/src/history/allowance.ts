import type { LoadLine, OpLine } from '../lines.ts';
import { DRIFT } from './history.ts';

/** Absorbs rounding in differences of times, so that "exactly one term" is not "more than". */
export const ROUNDING_MS = 1e-6;

/** An answer leaves the guarantees only if its caller allowed that, and was told that it did. */
export function isAllowedStale({ stale, maxStale, critical }: OpLine | LoadLine): boolean {
  return stale === true && maxStale !== undefined && maxStale > 0 && !critical;
}

/** How much longer than a term an answer may be out of date. */
export function allowedStaleMs(line: OpLine | LoadLine): number {
  return isAllowedStale(line) ? (line.maxStale ?? 0) * DRIFT : 0;
}
