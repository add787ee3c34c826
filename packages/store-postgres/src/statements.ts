// Each statement takes the owner as $1. For anyone else it changes nothing and returns no rows, so
// the check of ownership costs no round trip of its own.
import { UNTAGGED_SIZE } from '@cachetree/core/internal';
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

const COLUMNS = `value, version, expires_at, deleted_at, deleted_version, evictable_version, size,
  tag_bytes, tags`;

/**
 * $2 position, $3 time, $4-$7 the columns of the rows, $8-$11 those of the receipts, and $12-$15 the
 * labels of the first rows. Only the owner writes entries, so one search for each serves to size
 * it, to find its tags and to update it. `OFFSET 0` keeps that a search, whatever the statistics say.
 */
export const COMMIT = statement(
  'commit',
  `WITH given AS (
     SELECT key, value, version, expires_at, size, tag_bytes, tags::bytea[],
       CASE WHEN value IS NULL THEN $3::bigint END AS deleted_at,
       CASE WHEN value IS NULL THEN version END AS deleted_version,
       CASE WHEN is_evictable THEN version END AS evictable_version,
       coalesce(size, ${UNTAGGED_SIZE}) AS bytes, replaced.*
     FROM unnest($4::bytea[], $5::bytea[], $6::bigint[], $7::bigint[],
         $12::text[], $13::integer[], $14::integer[], $15::boolean[])
       AS sent (key, value, version, expires_at, tags, tag_bytes, size, is_evictable)
     LEFT JOIN LATERAL (
       SELECT ctid AS place, version AS old_version, tags AS old_tags,
         evictable_version IS NOT NULL AS was_evictable, coalesce(size, ${UNTAGGED_SIZE}) AS old_bytes
       FROM cachetree_entries WHERE key = sent.key OFFSET 0
     ) AS replaced ON true
   ), owned AS (
     UPDATE cachetree_meta SET position = $2, (kept_bytes, evictable_bytes) = (
       SELECT kept_bytes + coalesce(sum(bytes) FILTER (WHERE evictable_version IS NULL), 0)
           - coalesce(sum(old_bytes) FILTER (WHERE NOT was_evictable), 0),
         evictable_bytes + coalesce(sum(bytes) FILTER (WHERE evictable_version IS NOT NULL), 0)
           - coalesce(sum(old_bytes) FILTER (WHERE was_evictable), 0)
       FROM given)
     WHERE owner = $1 RETURNING kept_bytes, evictable_bytes
   ), updated AS (
     UPDATE cachetree_entries SET (${COLUMNS}) = (${COLUMNS.replace(/\w+/g, 'given.$&')})
     FROM given WHERE cachetree_entries.ctid = place AND ${OWNED}
   ), inserted AS (
     INSERT INTO cachetree_entries (key, ${COLUMNS})
     SELECT key, ${COLUMNS} FROM given WHERE place IS NULL AND ${OWNED}
   ), untagged AS (
     DELETE FROM cachetree_tags WHERE ${OWNED} AND ctid = ANY (ARRAY(
       SELECT (SELECT ctid FROM cachetree_tags
         WHERE tag = old_tag AND version = old_version AND key = given.key)
       FROM given, unnest(old_tags) AS old_tag WHERE old_tags IS NOT NULL))
   ), tagged AS (
     INSERT INTO cachetree_tags (tag, version, key)
     SELECT tag, version, key FROM given, unnest(tags) AS tag WHERE tags IS NOT NULL AND ${OWNED}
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
   )
   SELECT * FROM owned`,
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
