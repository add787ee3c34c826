import { median } from '@cachetree/report/internal';

export interface Levelling {
  readonly verdict: 'level' | 'growing' | 'too short';
  /** The median of each quarter of the samples. */
  readonly quarters: readonly number[];
  /** From the third quarter to the fourth, as a share. */
  readonly growth: number;
}

const LEAST_SAMPLES = 20;
/** The heap and the allocator move by about this much with no leak at all. */
const MOST_GROWTH = 0.05;

/** Judges evenly spaced samples of one process's memory. The first half is its time to warm up. */
export function levellingOf(samples: readonly number[]): Levelling {
  if (samples.length < LEAST_SAMPLES) return { verdict: 'too short', quarters: [], growth: 0 };
  const edge = (quarter: number): number => Math.round((quarter * samples.length) / 4);
  const medianOf = (quarter: number): number =>
    median(samples.slice(edge(quarter), edge(quarter + 1)));
  const growth = medianOf(3) / medianOf(2) - 1;
  const verdict = growth > MOST_GROWTH ? 'growing' : 'level';
  return { verdict, quarters: [0, 1, 2, 3].map(medianOf), growth };
}
