/** Every timeout derives from the one lease term, so none can be tuned against another. */
export interface Timing {
  readonly termMs: number;
  readonly renewMs: number;
  readonly silenceMs: number;
  /** How long the preferred parent has before a child also tries others. */
  readonly headStartMs: number;
  readonly callTimeoutMs: number;
  /** How long a graceful stop waits: enough for a critical write that outwaits a silent cache. */
  readonly closingMs: number;
  readonly idleSessionMs: number;
  readonly deletionsKeptMs: number;
}

export function timingOf(termMs: number): Timing {
  return {
    termMs,
    renewMs: termMs / 8,
    silenceMs: termMs / 2,
    headStartMs: termMs / 4,
    callTimeoutMs: termMs * 4,
    closingMs: termMs * 1.5,
    idleSessionMs: termMs * 8,
    deletionsKeptMs: termMs * 30,
  };
}

/** Twice the 1% by which two clocks' rates may differ. */
export const DRIFT_MARGIN = 0.02;

/** A retry is recognised for this long, so no write may be retried for anywhere near as long. */
export const RECEIPTS_KEPT_MS = 60 * 60_000;
export const LONGEST_WRITE_MS = 10 * 60_000;
/** By this long after a write began, no copy of it is on its way any more. */
export const RETRIES_END_MS = 2 * LONGEST_WRITE_MS;

/** A century. A longer time to live would lose its milliseconds on the way to the store. */
export const LONGEST_MS = 100 * 365 * 24 * 60 * 60_000;
