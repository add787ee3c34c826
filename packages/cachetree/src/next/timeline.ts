import { now } from './common.ts';

const MAX_POINTS = 1024;

/** How far this process had seen at each moment of its own clock, or else some earlier position. */
export class Timeline {
  private points: { readonly at: number; readonly position: number }[] = [];

  note(position: number): void {
    if (this.points.at(-1)?.position === position) return;
    // Thinned, not cut off, so that the slowest function still finds a point before its start.
    if (this.points.length === MAX_POINTS) this.points = this.points.filter((_, n) => n % 2 === 0);
    this.points.push({ at: now(), position });
  }

  positionAt(time: number): number {
    return this.points.findLast(({ at }) => at <= time)?.position ?? 0;
  }
}
