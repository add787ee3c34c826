import type { Row, SweepRequest } from '../ports/store.ts';
import { Ranking } from './ranking.ts';

/** The memory store's table of rows, with the indexes that sweeps and scans need. */
export class MemoryRows {
  /** The highest version among forgotten deletions. */
  horizon = 0;

  private readonly rows = new Map<string, Row>();
  private readonly byExpiry = new Ranking<string>();
  private readonly deletionsByTime = new Ranking<string>();
  private readonly deletionsByVersion = new Ranking<string>();
  /** Kept only once somebody scans. It may hold repeats, and keys that are gone. */
  private scanOrder: { readonly keys: string[]; sorted: boolean } | undefined;

  get(key: string): Row | undefined {
    return this.rows.get(key);
  }

  put({ key, value, version, expiresAt }: Row, at: number): void {
    const previous = this.rows.get(key);
    if (previous) this.unindex(previous);
    else this.addToScanOrder(key);

    this.rows.set(key, { key, value, version, expiresAt });
    if (expiresAt > 0) this.byExpiry.set(key, expiresAt);
    if (value === null) {
      this.deletionsByTime.set(key, at);
      this.deletionsByVersion.set(key, version);
    }
  }

  expired({ now, limit }: SweepRequest): string[] {
    return this.byExpiry.through(now, limit);
  }

  forgetDeletions({ deletionsBefore, deletionsThrough }: SweepRequest, limit: number): void {
    this.forget(this.deletionsByVersion.through(deletionsThrough, limit));
    this.forget(this.deletionsByTime.through(deletionsBefore - 1, limit));
  }

  scan(after: string | undefined, limit: number): Row[] {
    const order = (this.scanOrder ??= { keys: [...this.rows.keys()], sorted: false });
    if (!order.sorted) order.keys.sort();
    order.sorted = true;

    const page: Row[] = [];
    let index = after === undefined ? 0 : indexAfter(order.keys, after);
    for (; index < order.keys.length && page.length < limit; index++) {
      const row = this.rows.get(order.keys[index] as string);
      if (row && row.value !== null && row !== page.at(-1)) page.push(row);
    }
    return page;
  }

  private forget(keys: readonly string[]): void {
    for (const key of keys) {
      const row = this.rows.get(key) as Row;
      this.unindex(row);
      this.rows.delete(key);
      this.horizon = Math.max(this.horizon, row.version);
    }
  }

  private unindex({ key, value, expiresAt }: Row): void {
    if (expiresAt > 0) this.byExpiry.delete(key);
    if (value === null) {
      this.deletionsByTime.delete(key);
      this.deletionsByVersion.delete(key);
    }
  }

  private addToScanOrder(key: string): void {
    if (!this.scanOrder) return;
    this.scanOrder.keys.push(key);
    this.scanOrder.sorted = false;
    if (this.scanOrder.keys.length > 2 * this.rows.size) this.scanOrder = undefined;
  }
}

function indexAfter(sortedKeys: readonly string[], key: string): number {
  let low = 0;
  let high = sortedKeys.length;
  while (low < high) {
    const middle = (low + high) >>> 1;
    if ((sortedKeys[middle] as string) <= key) low = middle + 1;
    else high = middle;
  }
  return low;
}
