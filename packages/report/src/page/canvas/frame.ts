import type { Interval, Op } from '../../model.ts';
import type { Focus, Item } from '../focus.ts';
import type { Scene } from '../scene.ts';
import type { Label } from './labels.ts';
import type { Box, Pen, Point } from './pen.ts';

/** What a click or a hover can land on: a line, or a point if both ends are the same. */
export interface Target {
  readonly from: Point;
  readonly to: Point;
  readonly item: Item;
}

export interface Showing {
  readonly scene: Scene;
  readonly focus: Focus | undefined;
  readonly steps: ReadonlyMap<Item, number>;
  /** Calls that overlap on one client's lane lie side by side. */
  readonly tracks: ReadonlyMap<Op, number>;
}

/** One painting of the diagram. */
export interface Frame extends Showing {
  readonly pen: Pen;
  /** The area right of the lanes' names and under the axis. */
  readonly plot: Box;
  readonly laneHeight: number;
  readonly window: Interval;
  x(time: number): number;
  timeAt(x: number): number;
  y(lane: string): number | undefined;
  readonly labels: Label[];
  /** What labels must not cover. */
  readonly obstacles: Box[];
  readonly targets: Target[];
}

const TRACKS = 3;

export function tracksOf(ops: readonly Op[]): Map<Op, number> {
  const busyUntil = new Map<string, number[]>();
  return new Map(
    ops.map((op) => {
      const ends = busyUntil.get(op.client) ?? new Array<number>(TRACKS).fill(-Infinity);
      const free = ends.findIndex((end) => end <= op.start);
      const track = free === -1 ? TRACKS - 1 : free;
      busyUntil.set(op.client, ends.with(track, op.end ?? op.start));
      return [op, track];
    }),
  );
}

/** From one time to another in pixels, cut off a little outside the plot. */
export function reach({ plot, x }: Frame, { from, to }: Interval): [left: number, right: number] {
  return [Math.max(x(from), plot.x - 20), Math.min(x(to), plot.x + plot.width + 20)];
}
