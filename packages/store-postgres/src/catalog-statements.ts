// As in statements.ts, each takes the owner as $1, and returns no rows to anyone else.
import { OWNED, ROW, statement } from './statements.ts';
import { encoded } from './wire.ts';

/** $2 and $3 the bounds of the keys, $4 limit, $5 bytes. Only tags that are sent are detoasted. */
export const LIST = statement(
  'list',
  `SELECT ${ROW}, bytes FROM (
     SELECT page.* FROM cachetree_meta LEFT JOIN (
       SELECT key, NULL::bytea AS value, version, expires_at, tags, evictable_version,
         octet_length(value) AS bytes,
         sum(octet_length(key) + coalesce(tag_bytes, 0))
           OVER (ORDER BY key ROWS UNBOUNDED PRECEDING)
           - octet_length(key) - coalesce(tag_bytes, 0) AS bytes_before
       FROM cachetree_entries WHERE key >= $2 AND key < $3 ORDER BY key LIMIT $4
     ) AS page ON bytes_before <= $5::float8
     WHERE owner = $1 ORDER BY key
   ) AS sorted`,
);

/** $2 and $3 the columns of the marks, $4 limit. The inner limit makes each a search of its own. */
export const TAGGED = statement(
  'tagged',
  `SELECT ${encoded('tag')}, ${encoded('key')} FROM cachetree_meta LEFT JOIN (
     SELECT tag, key FROM unnest($2::bytea[], $3::bigint[]) AS mark (scope, version), LATERAL (
       SELECT tag, key FROM cachetree_tags WHERE tag = mark.scope AND version < mark.version LIMIT $4
     ) AS covered LIMIT $4
   ) AS found ON true
   WHERE owner = $1`,
);

/** $2 limit. */
export const OLDEST = statement(
  'oldest',
  `SELECT ${encoded('key')}, version, size AS bytes FROM cachetree_meta LEFT JOIN (
     SELECT key, version, size FROM cachetree_entries WHERE evictable_version IS NOT NULL
     ORDER BY evictable_version LIMIT $2
   ) AS found ON true
   WHERE owner = $1 ORDER BY version`,
);

/** $2 and $3 the columns of the new marks, $4 the scopes of those swept. */
export const MARK = statement(
  'mark',
  `WITH owned AS (
     UPDATE cachetree_meta SET last_mark_version =
       greatest(last_mark_version, (SELECT max(version) FROM unnest($3::bigint[]) AS version))
     WHERE owner = $1 RETURNING position
   ), marked AS (
     INSERT INTO cachetree_marks (scope, version)
     SELECT * FROM unnest($2::bytea[], $3::bigint[]) WHERE ${OWNED}
     ON CONFLICT (scope) DO UPDATE SET version = excluded.version
   ), swept AS (
     DELETE FROM cachetree_marks WHERE ${OWNED} AND scope = ANY ($4::bytea[])
   )
   SELECT position FROM owned`,
);
