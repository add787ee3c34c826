// What a search of the tables would find, if the journal's rows were there already. A search cannot
// simply fold them first, because it has to work while the store cannot be written.
import type { Row } from '@cachetree/core';
import { hasExpired, TAG_SEPARATOR, withLabels } from '@cachetree/core/internal';

export type Journalled = ReadonlyMap<string, Row>;

/** As the tables would give it back. Its value is withheld unless it is wanted, as in `Wanted`. */
export function asStored(row: Row, wantedBytes = -1, now = 0): Row {
  const { key, value, version, expiresAt, tags, isEvictable = false } = row;
  const bytes = Buffer.byteLength(value ?? '');
  const isWanted = bytes <= wantedBytes && !hasExpired(row, now);
  const bare = isWanted
    ? { key, value, version, expiresAt }
    : { key, value: '', version, expiresAt, withheldBytes: bytes };
  return withLabels(bare, tags?.join(TAG_SEPARATOR) ?? null, isEvictable);
}

/** The first `limit` of both, by the bytes of their keys. `stored` is read only as far as needed. */
export function* byKey(
  stored: Iterable<Row>,
  journalled: Journalled,
  range: { prefix: string; from: string; limit: number; wantedBytes?: number },
): Generator<Row> {
  const from = Buffer.from(range.from);
  const waiting = Array.from(journalled.values(), (row) => ({ row, key: Buffer.from(row.key) }))
    .filter(({ row, key }) => row.key.startsWith(range.prefix) && key.compare(from) >= 0)
    .sort((one, other) => other.key.compare(one.key));
  let left = range.limit;

  function* upTo(next: string | undefined): Generator<Row> {
    const isDue = (key: Buffer): boolean =>
      next === undefined || key.compare(Buffer.from(next)) <= 0;
    for (let last; left > 0 && (last = waiting.at(-1)) && isDue(last.key); left--) {
      waiting.pop();
      yield asStored(last.row, range.wantedBytes);
    }
  }

  for (const row of stored) {
    if (waiting.length > 0) yield* upTo(row.key);
    if (!journalled.has(row.key) && left-- > 0) yield row;
  }
  yield* upTo(undefined);
}

/** The first `limit` of what a search finds, without the keys whose rows have been replaced. */
export function unreplaced<Found>(
  search: (limit: number) => Found[],
  keyOf: (found: Found) => string,
  journalled: Journalled,
  limit: number,
): Found[] {
  const current = (all: Found[]): Found[] => all.filter((it) => !journalled.has(keyOf(it)));
  const first = search(limit);
  const kept = current(first);
  const mayBeMore = kept.length < first.length && first.length === limit;
  return mayBeMore ? current(search(limit + journalled.size)).slice(0, limit) : kept;
}
