import { Groups } from '../groups.ts';
import type { KeyRange, Listed, Mark, Row, SweepRequest } from '../ports/store.ts';
import { sizeOf } from './durable.ts';
import { Ranking } from './ranking.ts';
import { SortedKeys } from './sorted-keys.ts';
import { hasExpired, pageOf } from './stored-rows.ts';

interface SizedRow {
  readonly row: Row;
  /** The value's. Measured once, because that takes a pass over it. */
  readonly bytes: number;
}

/** The memory store's table of rows, with the indexes that sweeps and scans need. */
export class MemoryRows {
  /** The highest version among forgotten deletions. */
  horizon = 0;
  readonly size = { keptBytes: 0, evictableBytes: 0 };

  private readonly rows = new Map<string, SizedRow>();
  private readonly keys = new SortedKeys();
  private readonly byExpiry = new Ranking<string>();
  private readonly deletionsByTime = new Ranking<string>();
  private readonly deletionsByVersion = new Ranking<string>();
  private readonly evictable = new Ranking<string>();
  /** Each set is in order of version, because a row that is rewritten leaves it and joins again. */
  private readonly keysByTag = new Groups<string>();

  get(key: string, wantedBytes = Infinity, now = 0): Row | undefined {
    const sized = this.rows.get(key);
    if (!sized) return undefined;
    const { row, bytes } = sized;
    return hasExpired(row, now) || bytes > wantedBytes ? withheld(sized) : row;
  }

  put({ key, value, version, expiresAt, tags, isEvictable }: Row, at: number): void {
    const previous = this.rows.get(key);
    if (previous) this.unindex(previous);
    else this.keys.add(key);

    let row: Row = { key, value, version, expiresAt };
    if (tags?.length) row = { ...row, tags };
    if (isEvictable) row = { ...row, isEvictable };
    const sized = { row, bytes: Buffer.byteLength(value ?? '') };
    this.rows.set(key, sized);
    this.count(sized, 1);
    if (expiresAt > 0) this.byExpiry.set(key, expiresAt);
    if (isEvictable) this.evictable.set(key, version);
    for (const tag of tags ?? []) this.keysByTag.add(tag, key);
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
    for (const key of this.keys.after(after)) {
      if (page.length >= limit) break;
      const sized = this.sized(key);
      if (sized.row.value === null) continue;
      page.push(sized.row);
      if ((bytes -= sized.bytes) <= 0) break;
    }
    return page;
  }

  list(range: KeyRange): Listed {
    const keys: string[] = [];
    for (const key of this.keys.from(range.from)) {
      if (!key.startsWith(range.prefix) || keys.length === range.limit) break;
      keys.push(key);
    }
    return pageOf(keys, (key) => withheld(this.sized(key)), range);
  }

  tagged(marks: readonly Mark[], limit: number): { tag: string; key: string }[] {
    const pairs: { tag: string; key: string }[] = [];
    for (const { scope: tag, version } of marks) {
      for (const key of this.keysByTag.of(tag)) {
        if (pairs.length === limit || this.sized(key).row.version >= version) break;
        pairs.push({ tag, key });
      }
    }
    return pairs;
  }

  oldest(limit: number): { key: string; version: number; bytes: number }[] {
    return this.evictable.lowest(limit).map((key) => {
      const row = withheld(this.sized(key));
      return { key, version: row.version, bytes: sizeOf(row) };
    });
  }

  private sized(key: string): SizedRow {
    return this.rows.get(key) as SizedRow;
  }

  private forget(keys: readonly string[]): void {
    for (const key of keys) {
      const sized = this.sized(key);
      this.unindex(sized);
      this.rows.delete(key);
      this.keys.delete(key);
      this.horizon = Math.max(this.horizon, sized.row.version);
    }
  }

  private count({ row, bytes }: SizedRow, sign: 1 | -1): void {
    const { key, value, tags, isEvictable } = row;
    const share = sizeOf({ key, value, tags, withheldBytes: bytes });
    this.size[isEvictable ? 'evictableBytes' : 'keptBytes'] += sign * share;
  }

  private unindex(sized: SizedRow): void {
    const { key, value, expiresAt, tags = [], isEvictable } = sized.row;
    this.count(sized, -1);
    if (expiresAt > 0) this.byExpiry.delete(key);
    if (isEvictable) this.evictable.delete(key);
    for (const tag of tags) this.keysByTag.remove(tag, key);
    if (value === null) {
      this.deletionsByTime.delete(key);
      this.deletionsByVersion.delete(key);
    }
  }
}

function withheld({ row, bytes }: SizedRow): Row {
  return row.value === null ? row : { ...row, value: '', withheldBytes: bytes };
}
