// How a row is selected, and what the result means.
import type { Row } from '@cachetree/core';
import { withLabels } from '@cachetree/core/internal';

/** A withheld value is null, like a deletion's, but has a size. */
export type StoredRow = [
  value: string | null,
  version: number,
  expiresAt: number,
  bytes: number | null,
  /** `0` or `1`, for whether it is evictable, and then its tags. One column costs a plain row less. */
  labels: string | null,
];

export type KeyedRow = [...StoredRow, key: string];
const KEY = 5;

// Casting in SQL spares a Buffer for each string.
export const BYTES = 'CAST(? AS BLOB)';

/** The columns after `value`. The length of a blob comes from the row's header, not its pages. */
export const DETAILS = `version, expires_at, length(value), CASE WHEN is_labelled THEN
  (SELECT CAST(is_evictable || tags AS TEXT) FROM labels WHERE labels.key = entries.key) END`;

/** The search begins with the first row that is taken, since one that is left open blocks others. */
export function* rowsOf(search: () => Iterable<KeyedRow>): Generator<Row> {
  for (const stored of search()) yield rowOf(stored[KEY], stored);
}

export function rowOf(key: string, stored: StoredRow | KeyedRow): Row {
  const [value, version, expiresAt, bytes, labels] = stored;
  const row =
    value === null && bytes !== null
      ? { key, value: '', version, expiresAt, withheldBytes: bytes }
      : { key, value, version, expiresAt };
  return labels === null ? row : withLabels(row, labels.slice(1), labels.startsWith('1'));
}
