/** Every timeout derives from the one lease term, so none can be tuned against another. */
export interface Timing {
  readonly termMs: number;
  readonly renewMs: number;
  readonly silenceMs: number;
  /** How long the preferred parent has before a child also tries others. */
  readonly headStartMs: number;
  readonly callTimeoutMs: number;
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
    idleSessionMs: termMs * 8,
    deletionsKeptMs: termMs * 30,
  };
}

/** Twice the 1% by which two clocks' rates may differ. */
export const DRIFT_MARGIN = 0.02;

/** A retry is recognised for this long, so no write may be retried for anywhere near as long. */
export const RECEIPTS_KEPT_MS = 60 * 60_000;
export const LONGEST_WRITE_MS = 10 * 60_000;

/** A century. Anything longer would lose its milliseconds on the way to the store. */
export const LONGEST_TTL_MS = 100 * 365 * 24 * 60 * 60_000;
