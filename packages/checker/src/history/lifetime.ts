// A time to live is counted on the database's wall clock, from a moment between the start of the
// write and its commit. That clock may drift and step, so each answer here is a bound.
import { DRIFT, type History } from './history.ts';
import { asWritten, type Revision } from './timeline.ts';

/** Stores keep expiry times in whole milliseconds, rounded up from a clock that rounds down. */
const EARLY_ROUNDING_MS = 1;
const LATE_ROUNDING_MS = 3;

/** The time to live cannot have ended before this, if it had ended by `until`. */
export function earliestExpiry(history: History, revision: Revision, until: number): number {
  const { writer, ttl = Infinity } = revision;
  if (!writer) return -Infinity;
  const stepped = steppedMs(history, revision, until, 1);
  return writer.line.start + (ttl - stepped) / DRIFT - EARLY_ROUNDING_MS;
}

/** The time to live had ended by this, for all that happened up to `until`. Infinity if unknown. */
export function latestExpiry(history: History, revision: Revision, until: number): number {
  const { value, ttl, visibleBy } = asWritten(revision);
  if (value === undefined || ttl === undefined || visibleBy === -Infinity) return Infinity;
  return visibleBy + (ttl + steppedMs(history, revision, until, -1)) * DRIFT + LATE_ROUNDING_MS;
}

/** Steps the other way are not set off: the clock may have been read between the two. */
function steppedMs(history: History, { writer }: Revision, until: number, sign: 1 | -1): number {
  const from = writer?.line.start ?? -Infinity;
  let sum = 0;
  for (const { at, by = 0 } of history.clockSteps) {
    if (at >= from && at <= until) sum += Math.max(0, sign * by);
  }
  return sum;
}
