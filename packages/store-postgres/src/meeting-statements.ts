// An owner that announces itself takes a second lock, named after its id. No copy of a store carries
// a lock, and no later owner takes that one. So it shows that this very owner holds this very store.
import { STORE_MARK } from '@cachetree/core/internal';
import { LOCK_HOLDER } from './open.ts';
import { OWNED, statement } from './statements.ts';
import { encoded } from './wire.ts';

/** The two keys of that lock. Seven digits are positive as an integer and as an OID alike. */
const OWNERS_LOCK = ['left', 'right']
  .map((end) => `('x' || ${end}(owner::text, 7))::bit(28)::integer`)
  .join();

/** None of this outlasts the owner's session, so none need wait for a disk or a replica. */
const UNSYNCED = `set_config('synchronous_commit', 'off', true)`;

/** $1 the owner, $2 the announcement. */
export const ANNOUNCE = statement(
  'announce',
  `WITH owned AS (
     SELECT owner FROM cachetree_meta WHERE owner = $1
   ), withdrawn AS (
     DELETE FROM cachetree_announcement WHERE ${OWNED} AND owner <> $1
   ), announced AS (
     INSERT INTO cachetree_announcement (owner, body) SELECT owner, $2 FROM owned
     ON CONFLICT (owner) DO UPDATE SET body = excluded.body
   )
   SELECT pg_advisory_lock_shared(${OWNERS_LOCK}), ${UNSYNCED} FROM owned`,
);

/** $1 the owner, $2 the ticket's hash. */
export const REDEEM = statement(
  'redeem',
  `WITH owned AS (
     SELECT FROM cachetree_meta WHERE owner = $1
   ), redeemed AS (
     DELETE FROM cachetree_tickets WHERE ${OWNED} AND hash = $2 AND owner = $1 RETURNING expires_at
   )
   SELECT EXISTS (SELECT FROM redeemed WHERE expires_at > now()) AS is_good, ${UNSYNCED} FROM owned`,
);

/** A whole server or database that is read-only may be so for a while only, as when it is full. */
export const LOOK = `
  SELECT quote_ident(nspname) AS name, EXISTS (${LOCK_HOLDER}) AS is_owned,
    EXISTS (SELECT FROM pg_class WHERE relnamespace = schema.oid AND relname = 'cachetree_tickets')
      AS has_tables,
    CASE WHEN current_setting('default_transaction_read_only')::boolean THEN
      (SELECT source IN ('user', 'database user', 'client', 'session') FROM pg_settings
       WHERE name = 'default_transaction_read_only')
    END AS is_reader
  FROM pg_namespace AS schema WHERE nspname = (SELECT current_schema())`;

/** $1 the ticket's hash, $2 its life in milliseconds. `schema` is quoted already. */
export const visit = (schema: string): string => `
  WITH locks AS (
    SELECT pid, classid::bigint, objid::bigint, mode FROM pg_locks
    WHERE locktype = 'advisory' AND granted
      AND database = (SELECT oid FROM pg_database WHERE datname = current_database())
  ), live AS (
    SELECT owner, body FROM ${schema}.cachetree_announcement JOIN ${schema}.cachetree_meta USING (owner)
    WHERE (${OWNERS_LOCK}) IN (
      SELECT classid, objid FROM locks WHERE pid IN (
        SELECT pid FROM locks WHERE classid = ${STORE_MARK} AND mode = 'ExclusiveLock'
          AND objid = (SELECT oid::bigint FROM pg_namespace WHERE nspname = current_schema())))
  ), pruned AS (
    DELETE FROM ${schema}.cachetree_tickets WHERE hash IN (
      SELECT hash FROM ${schema}.cachetree_tickets WHERE expires_at < now() AND hash <> $1
      FOR UPDATE SKIP LOCKED)
  ), recorded AS (
    INSERT INTO ${schema}.cachetree_tickets (expires_at, owner, hash)
    SELECT now() + $2 * interval '1 ms', owner, $1 FROM live
    ON CONFLICT (hash) DO UPDATE SET expires_at = excluded.expires_at, owner = excluded.owner
  )
  SELECT schema_version, ${encoded('body')}, ${UNSYNCED}
  FROM ${schema}.cachetree_meta LEFT JOIN live ON true`;
