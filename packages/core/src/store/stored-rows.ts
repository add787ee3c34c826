// What the catalogs of cachetree's stores have in common.
import type { KeyRange, Row } from '../ports/store.ts';
import { ROW_OVERHEAD_BYTES } from './durable.ts';

/** No tag holds it. */
export const TAG_SEPARATOR = '\0';

/** `sizeOf` a row with no tags, in the SQL of either store. It reads no value. */
export function untaggedSizeIn(table: string): string {
  return `${ROW_OVERHEAD_BYTES} + 2 * octet_length(${table}.key) + octet_length(${table}.value)`;
}

export function hasExpired(row: Row | undefined, wallTime: number): boolean {
  return row !== undefined && row.expiresAt !== 0 && row.expiresAt <= wallTime;
}

/** Whether there is more to keep of a row than its value, version and expiry. */
export function isLabelled({ value, tags, isEvictable }: Row): boolean {
  return value !== null && (isEvictable === true || (tags !== undefined && tags.length > 0));
}

export function withLabels(row: Row, joinedTags: string | null, isEvictable: boolean): Row {
  const tagged = joinedTags ? { ...row, tags: joinedTags.split(TAG_SEPARATOR) } : row;
  return isEvictable ? { ...tagged, isEvictable } : tagged;
}

/** The rows of a group that count: each key's last. */
export function lastRowsOf(rows: Iterable<Row>): Row[] {
  const byKey = new Map<string, Row>();
  for (const row of rows) byKey.set(row.key, row);
  return [...byKey.values()];
}

export function tagBytesOf({ tags = [] }: Row): number {
  return tags.reduce((bytes, tag) => bytes + Buffer.byteLength(tag), 0);
}

/** The keys of a range are those from the first to before the second. UTF-8 has no byte 0xff. */
export function boundsOf({ prefix, from }: KeyRange): [Buffer, Buffer] {
  return [Buffer.from(from), Buffer.concat([Buffer.from(prefix), Buffer.of(0xff)])];
}

/** Takes no more from `found` than the page needs. */
export function pageOf<Found>(
  found: Iterable<Found>,
  rowOf: (found: Found) => Row,
  range: KeyRange,
): { rows: Row[]; hasMore: boolean } {
  const rows: Row[] = [];
  let bytes = 0;
  for (const each of found) {
    const row = rowOf(each);
    rows.push(row);
    bytes += Buffer.byteLength(row.key) + tagBytesOf(row);
    if (bytes > range.bytes) break;
  }
  return { rows, hasMore: bytes > range.bytes || rows.length >= range.limit };
}
