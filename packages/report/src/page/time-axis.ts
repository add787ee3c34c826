import { scaleLinear } from 'd3-scale';
import type { Interval } from '../model.ts';

export interface TimeAxis {
  /** From a time to a place between 0 and 1. */
  place(time: number): number;
  timeAt(place: number): number;
  /** The stretches that are drawn shorter than they are. */
  readonly idle: readonly Interval[];
}

const IDLE_AFTER_STEPS = 8;
const LEAST_IDLE_STEPS = 1.5;

/**
 * A critical write is a few bursts of messages, seconds apart. To show both, a stretch in which
 * nothing happens shrinks to a few steps, where a step is about one message's delay.
 *
 * @param stepMs `Infinity` for true time.
 */
export function timeAxis(events: readonly number[], stepMs: number): TimeAxis {
  const sorted = Float64Array.from(events).sort();
  const first = sorted[0] ?? 0;
  const last = sorted.at(-1) ?? 0;
  const idle: Interval[] = [];
  const times = [first];
  const lengths = [0];
  let savedMs = 0;
  const addKnot = (time: number): void => {
    if (time <= (times.at(-1) ?? first)) return;
    times.push(time);
    lengths.push(time - first - savedMs);
  };
  let from = first;
  for (const to of sorted) {
    const excess = (to - from) / (IDLE_AFTER_STEPS * stepMs);
    if (excess > 1) {
      idle.push({ from, to });
      addKnot(from);
      savedMs +=
        to - from - stepMs * Math.min(IDLE_AFTER_STEPS, LEAST_IDLE_STEPS + Math.log10(excess));
      addKnot(to);
    }
    from = to;
  }
  addKnot(last > first ? last : first + 1);

  const total = lengths.at(-1) ?? 1;
  const scale = scaleLinear(
    times,
    lengths.map((length) => length / total),
  );
  return { place: scale, timeAt: scale.invert, idle };
}
