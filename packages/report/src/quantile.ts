/** By nearest rank, so always one of the samples. NaN if there is none. */
export function quantile(samples: ArrayLike<number>, share: number): number {
  const sorted = Float64Array.from(samples).sort();
  return sorted[Math.max(0, Math.ceil(share * sorted.length) - 1)] ?? NaN;
}

export function median(samples: ArrayLike<number>): number {
  return quantile(samples, 0.5);
}
