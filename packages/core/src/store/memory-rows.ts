import type { Row, SweepRequest } from '../ports/store.ts';
import { Ranking } from './ranking.ts';
import { SortedKeys } from './sorted-keys.ts';

interface SizedRow extends Row {
  /** Measured once, because that takes a pass over the value. */
  readonly bytes: number;
}

/** The memory store's table of rows, with the indexes that sweeps and scans need. */
export class MemoryRows {
  /** The highest version among forgotten deletions. */
  horizon = 0;

  private readonly rows = new Map<string, SizedRow>();
  private readonly withValues = new SortedKeys();
  private readonly byExpiry = new Ranking<string>();
  private readonly deletionsByTime = new Ranking<string>();
  private readonly deletionsByVersion = new Ranking<string>();

  get(key: string, wantedBytes = Infinity, now = 0): Row | undefined {
    const row = this.rows.get(key);
    if (!row) return undefined;
    const { value, version, expiresAt, bytes } = row;
    const hasExpired = expiresAt > 0 && expiresAt <= now;
    return value !== null && (hasExpired || bytes > wantedBytes)
      ? { key, value: '', version, expiresAt, withheldBytes: bytes }
      : { key, value, version, expiresAt };
  }

  put({ key, value, version, expiresAt }: Row, at: number): void {
    const previous = this.rows.get(key);
    if (previous) this.unindex(previous);
    const hadValue = typeof previous?.value === 'string';
    if (value !== null && !hadValue) this.withValues.add(key);
    if (value === null && hadValue) this.withValues.delete(key);

    this.rows.set(key, { key, value, version, expiresAt, bytes: Buffer.byteLength(value ?? '') });
    if (expiresAt > 0) this.byExpiry.set(key, expiresAt);
    if (value === null) {
      this.deletionsByTime.set(key, at);
      this.deletionsByVersion.set(key, version);
    }
  }

  expired({ now, limit }: SweepRequest): string[] {
    return this.byExpiry.through(now, limit);
  }

  /** Returns how many it forgot, which is at least `limit` if any are left. */
  forgetDeletions({ deletionsBefore, deletionsThrough }: SweepRequest, limit: number): number {
    const before = this.rows.size;
    this.forget(this.deletionsByVersion.through(deletionsThrough, limit));
    this.forget(this.deletionsByTime.through(deletionsBefore - 1, limit));
    return before - this.rows.size;
  }

  scan(after: string | undefined, limit: number, bytes = Infinity): Row[] {
    const page: Row[] = [];
    let pageBytes = 0;
    for (const key of this.withValues.after(after)) {
      if (page.length >= limit) break;
      const { bytes: rowBytes, ...row } = this.rows.get(key) as SizedRow;
      page.push(row);
      pageBytes += rowBytes;
      if (pageBytes >= bytes) break;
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
}
