// Each statement takes the owner as $1. For anyone else it changes nothing and returns no rows, so
// the check of ownership costs no round trip of its own.
import { untaggedSizeIn } from '@cachetree/core/internal';
import { encoded } from './wire.ts';

export interface Statement {
  readonly name: string;
  readonly text: string;
}

export const statement = (name: string, text: string): Statement => ({ name, text });

const JOINED_TAGS = `CASE WHEN tags IS NOT NULL THEN
  (SELECT encode(string_agg(tag, decode('00', 'hex')), 'base64') FROM unnest(tags) AS tag) END`;

export const ROW = `${encoded('key')}, ${encoded('value')}, version, expires_at,
  ${JOINED_TAGS} AS tags, evictable_version`;
export const OWNED = 'EXISTS (SELECT FROM owned)';

export const CHECK = statement('check', 'SELECT lease_ms FROM cachetree_meta WHERE owner = $1');

export const SET_LEASE = statement(
  'set_lease',
  'UPDATE cachetree_meta SET lease_ms = $2 WHERE owner = $1 RETURNING lease_ms',
);

/**
 * $2 keys, $3 the bytes wanted of each, $4 now, $5 clients. A receipt borrows the columns of a row.
 * A withheld value is null, like a deletion's, but has a size, which takes no detoasting to learn.
 */
export const LOAD = statement(
  'load',
  `SELECT kind, ${ROW}, bytes FROM cachetree_meta LEFT JOIN (
     SELECT 'row' AS kind, key,
       CASE WHEN octet_length(value) <= wanted AND expires_at NOT BETWEEN 1 AND $4::bigint
         THEN value END AS value,
       version, expires_at, tags, evictable_version, octet_length(value) AS bytes
     FROM unnest($2::bytea[], $3::float8[]) AS asked (key, wanted)
       JOIN cachetree_entries USING (key)
     UNION ALL
     SELECT 'receipt', client, body, highest, settled_below, NULL, NULL, NULL
     FROM cachetree_receipts WHERE client = ANY ($5::bytea[])
   ) AS found ON true
   WHERE owner = $1`,
);

/**
 * $2 position, $3 time, $4-$7 the columns of the rows, $8-$11 those of the receipts, $12-$15 the
 * labels of the first rows, $16 and $17 the kept and the evictable size of all rows, $18-$20 the
 * log's new entry and the first to keep, or nulls.
 *
 * A statement does not see its own writes, so `replaced` finds the old rows. `OFFSET 0` and the
 * innermost query of `untagged` keep each a search for one key, whatever the statistics say.
 */
export const COMMIT = statement(
  'commit',
  `WITH owned AS (
     SELECT FROM cachetree_meta WHERE owner = $1 FOR UPDATE
   ), written AS (
     INSERT INTO cachetree_entries AS stored (key, value, version, expires_at, deleted_at,
       deleted_version, evictable_version, size, tag_bytes, tags)
     SELECT key, value, version, expires_at, CASE WHEN value IS NULL THEN $3::bigint END,
       CASE WHEN value IS NULL THEN version END, CASE WHEN is_evictable THEN version END,
       size, tag_bytes, tags::bytea[]
     FROM unnest($4::bytea[], $5::bytea[], $6::bigint[], $7::bigint[],
         $12::text[], $13::integer[], $14::integer[], $15::boolean[])
       AS given (key, value, version, expires_at, tags, tag_bytes, size, is_evictable)
     WHERE ${OWNED}
     ON CONFLICT (key) DO UPDATE SET value = excluded.value, version = excluded.version,
       expires_at = excluded.expires_at, deleted_at = excluded.deleted_at,
       deleted_version = excluded.deleted_version, evictable_version = excluded.evictable_version,
       size = excluded.size, tag_bytes = excluded.tag_bytes, tags = excluded.tags,
       replaced_size = CASE WHEN stored.size IS NULL THEN ${untaggedSizeIn('stored')} ELSE 0 END
     RETURNING key, version, tags, replaced_size
   ), replaced AS (
     SELECT labelled.* FROM written, LATERAL (
       SELECT key, version, tags, size, evictable_version FROM cachetree_entries
       WHERE key = written.key OFFSET 0
     ) AS labelled WHERE replaced_size = 0
   ), untagged AS (
     DELETE FROM cachetree_tags WHERE ctid = ANY (ARRAY(
       SELECT (SELECT ctid FROM cachetree_tags
         WHERE tag = old_tag AND version = replaced.version AND key = replaced.key)
       FROM replaced, unnest(tags) AS old_tag))
   ), tagged AS (
     INSERT INTO cachetree_tags (tag, version, key)
     SELECT unnest(tags), version, key FROM written WHERE tags IS NOT NULL
   ), receipts AS (
     SELECT * FROM unnest($8::bytea[], $9::bigint[], $10::bigint[], $11::bytea[])
       AS given (client, highest, settled_below, body)
     WHERE ${OWNED}
   ), settled AS (
     DELETE FROM cachetree_receipts AS earlier USING receipts
     WHERE earlier.client = receipts.client AND earlier.highest < receipts.settled_below
   ), recorded AS (
     INSERT INTO cachetree_receipts (client, highest, settled_below, body, stored_at)
     SELECT *, $3::bigint FROM receipts
   ), logged AS (
     INSERT INTO cachetree_log (number, body)
     SELECT $18::bigint, $19::bytea WHERE $18 IS NOT NULL AND ${OWNED}
   ), trimmed AS (
     DELETE FROM cachetree_log WHERE number < $20 AND ${OWNED}
   )
   UPDATE cachetree_meta SET position = $2,
     kept_bytes = kept_bytes + $16 - (SELECT coalesce(sum(replaced_size), 0) FROM written)
       - (SELECT coalesce(sum(size), 0) FROM replaced WHERE evictable_version IS NULL),
     evictable_bytes = evictable_bytes + $17
       - (SELECT coalesce(sum(size), 0) FROM replaced WHERE evictable_version IS NOT NULL)
   WHERE ${OWNED} RETURNING kept_bytes, evictable_bytes`,
);

// $2 deletionsBefore, $3 deletionsThrough, $4 receiptsBefore. The order makes each use its index.
const OLD_DELETIONS = 'cachetree_entries WHERE deleted_at < $2 ORDER BY deleted_at';
const SURPLUS_DELETIONS = 'cachetree_entries WHERE deleted_version <= $3 ORDER BY deleted_version';
const OLD_RECEIPTS = 'cachetree_receipts WHERE stored_at < $4 ORDER BY stored_at';

/** $5 now, $6 limit. It only reads. */
export const SURVEY = statement(
  'survey',
  `SELECT horizon, ${encoded('key')}, coalesce(
       (SELECT true FROM ${OLD_DELETIONS} LIMIT 1),
       (SELECT true FROM ${SURPLUS_DELETIONS} LIMIT 1),
       (SELECT true FROM ${OLD_RECEIPTS} LIMIT 1)
     ) AS due
   FROM cachetree_meta LEFT JOIN (
     SELECT key FROM cachetree_entries WHERE expires_at > 0 AND expires_at <= $5
     ORDER BY expires_at LIMIT $6
   ) AS expired ON true
   WHERE owner = $1`,
);

/** $5 the most to forget of each kind. If it forgets that many, there may be more. */
export const FORGET = statement(
  'forget',
  `WITH owned AS (
     SELECT FROM cachetree_meta WHERE owner = $1 FOR UPDATE
   ), deletions AS (
     DELETE FROM cachetree_entries WHERE ${OWNED} AND ctid = ANY (
       ARRAY(SELECT ctid FROM ${OLD_DELETIONS} LIMIT $5) ||
       ARRAY(SELECT ctid FROM ${SURPLUS_DELETIONS} LIMIT $5))
     RETURNING version
   ), receipts AS (
     DELETE FROM cachetree_receipts
     WHERE ${OWNED} AND ctid = ANY (ARRAY(SELECT ctid FROM ${OLD_RECEIPTS} LIMIT $5))
     RETURNING 1
   )
   UPDATE cachetree_meta SET horizon = greatest(horizon, (SELECT max(version) FROM deletions))
   WHERE ${OWNED} RETURNING horizon,
     greatest((SELECT count(*) FROM deletions), (SELECT count(*) FROM receipts)) AS forgotten`,
);

/** $2 the first key that may be returned, $3 limit, $4 bytes. Only values sent are detoasted. */
export const SCAN = statement(
  'scan',
  `SELECT ${ROW} FROM (
     SELECT page.* FROM cachetree_meta LEFT JOIN (
       SELECT key, value, version, expires_at, tags, evictable_version,
         sum(octet_length(value)) OVER (ORDER BY key ROWS UNBOUNDED PRECEDING) AS bytes_through
       FROM cachetree_entries WHERE key >= $2 AND value IS NOT NULL ORDER BY key LIMIT $3
     ) AS page ON bytes_through - octet_length(value) < $4::float8
     WHERE owner = $1 ORDER BY key
   ) AS sorted`,
);
