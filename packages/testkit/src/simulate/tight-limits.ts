import { LIMITS, Random } from '@cachetree/core/internal';

export type TightLimits = { readonly [Name in keyof typeof LIMITS]?: number };

/** The largest padding that a value gets in a seed with tight limits. */
export const LARGE_VALUE_BYTES = 2000;

/** For some seeds, limits so small that a few values of a kilobyte or two reach them. */
export function drawTightLimits(seed: number): TightLimits | undefined {
  const random = new Random(seed, 'limits');
  if (!random.chance(0.3)) return undefined;
  const values = (...counts: number[]): number => random.pick(counts) * LARGE_VALUE_BYTES;
  return {
    replyWindowBytes: values(1, 2, 8),
    modestReplyBytes: values(0.5),
    unpacedReplyBytes: random.pick([8, 256]),
    batchBytes: values(0.1, 4),
    bytesPerLoad: values(2, 4, 16),
    bytesPerCommit: values(2, 4, 16),
    expiredPerSweep: random.pick([4, 32]),
    bytesPerPage: values(1),
    catchUpBytes: random.pick([8, 1000]),
    itemsPerPage: random.pick([2, 512]),
    entriesPerDrain: random.pick([2, 8]),
    bytesPerDrain: random.pick([32, 1000]),
    markBytes: random.pick([200, 2000]),
    marksPerSweep: random.pick([1, 4]),
  };
}

const USUAL = { ...LIMITS };

/** Past this limit alone a call is refused, and in the calm none may be. */
export function loosenForTheCalm(): void {
  Object.assign(LIMITS, { markBytes: USUAL.markBytes });
}

/** The limits belong to the process, which plays one seed at a time. */
export async function withLimits<T>(
  limits: TightLimits | undefined,
  run: () => Promise<T>,
): Promise<T> {
  const before = { ...LIMITS };
  Object.assign(LIMITS, limits);
  try {
    return await run();
  } finally {
    Object.assign(LIMITS, before);
  }
}
