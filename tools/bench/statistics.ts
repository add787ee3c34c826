import { median } from '@cachetree/report/internal';

/** Three significant digits, with k or M. */
export function compact(value: number): string {
  const [unit, suffix] = value >= 1e6 ? [1e6, 'M'] : value >= 1e3 ? [1e3, 'k'] : [1, ''];
  return `${Number((value / unit).toPrecision(3))}${suffix}`;
}

/** The median, then the least and the most of the rounds. */
export function spread(values: readonly number[], show = compact): string {
  return `${show(median(values))} (${show(Math.min(...values))}-${show(Math.max(...values))})`;
}

export function microseconds(value: number): string {
  return value >= 1000 ? `${compact(value / 1000)} ms` : `${compact(value)} µs`;
}
