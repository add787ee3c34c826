import type { Interval } from './model.ts';

interface Chunk<T> {
  readonly serial: number;
  readonly items: T[];
  readonly from: number;
  to: number;
  /** How many chunks away the nearest moment of interest is. */
  distance: number;
}

const CHUNKS = 200;
/** The start is where most readers begin, so it gets this many times a moment's share. */
const START_WEIGHT = 4;

/**
 * Keeps a bounded part of an endless stream, in unbroken stretches: the start, the end, and
 * whatever lies closest to a moment of interest.
 */
export class Excerpts<T> {
  private readonly chunks: Chunk<T>[] = [];
  private readonly chunkSize: number;
  private lastMoment = -Infinity;

  constructor(
    mostItems: number,
    private readonly onDropped: (items: readonly T[]) => void,
  ) {
    this.chunkSize = Math.ceil(mostItems / CHUNKS);
  }

  add(item: T, at: number): void {
    let chunk = this.chunks.at(-1);
    if (!chunk || chunk.items.length >= this.chunkSize) {
      const serial = (chunk?.serial ?? -1) + 1;
      const distance = Math.min(serial / START_WEIGHT, serial - this.lastMoment);
      this.chunks.push((chunk = { serial, items: [], from: at, to: at, distance }));
      if (this.chunks.length > CHUNKS) this.dropDullest(serial);
    }
    chunk.items.push(item);
    chunk.to = Math.max(chunk.to, at);
  }

  markMoment(): void {
    const now = (this.lastMoment = this.chunks.at(-1)?.serial ?? 0);
    for (const chunk of this.chunks) chunk.distance = Math.min(chunk.distance, now - chunk.serial);
  }

  items(): T[] {
    return this.chunks.flatMap(({ items }) => items);
  }

  gaps(): Interval[] {
    return this.chunks.flatMap((chunk, index) => {
      const before = this.chunks[index - 1];
      return before && before.serial + 1 < chunk.serial
        ? [{ from: before.to, to: chunk.from }]
        : [];
    });
  }

  /** The present counts as a moment too: it may turn out to be the run-up to one, or the end. */
  private dropDullest(now: number): void {
    const distances = this.chunks.slice(0, -2).map((c) => Math.min(c.distance, now - c.serial));
    const [dropped] = this.chunks.splice(distances.lastIndexOf(Math.max(...distances)), 1);
    this.onDropped(dropped?.items ?? []);
  }
}
