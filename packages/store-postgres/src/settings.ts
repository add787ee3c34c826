import type { Config } from '@cachetree/core';
import { hasStandbys, SILENT_OWNER_TERMS } from '@cachetree/core/internal';
import type { Session } from './session.ts';

const KEEPALIVE_PROBES = 3;

/** The values of `synchronous_commit`, weakest first. */
const LEVELS = "ARRAY['off', 'local', 'remote_write', 'on', 'remote_apply']";

/** The server gives up first, so that a slow statement is a certain failure, not a doubt. */
export function statementTimeoutFor(patienceMs: number): number {
  return Math.floor(patienceMs * 0.75);
}

/**
 * Sets what the store relies on, whatever the defaults of the server, the database or the user. A
 * reload changes only what a session has not set, so each is set even if it is right already.
 */
export async function configure(session: Session, candidate?: Config): Promise<void> {
  const { patienceMs } = session;
  const probeSeconds = Math.ceil(patienceMs / 1000 / (KEEPALIVE_PROBES + 1));
  const silentMs =
    candidate && hasStandbys(candidate)
      ? Math.ceil(SILENT_OWNER_TERMS * candidate.lease)
      : undefined;
  const settings = {
    // Again, in case a transaction pooler went unnoticed and has changed the backend since.
    search_path: session.options.search_path,
    default_transaction_isolation: 'read committed',
    // Only a warning tells that a commit never reached the synchronous standby.
    client_min_messages: 'warning',

    statement_timeout: statementTimeoutFor(patienceMs),

    // These free the lock of an owner that has vanished. A live one is never idle for so long.
    tcp_keepalives_idle: probeSeconds,
    tcp_keepalives_interval: probeSeconds,
    tcp_keepalives_count: KEEPALIVE_PROBES,
    tcp_user_timeout: silentMs ?? patienceMs,
    idle_session_timeout: silentMs ?? 2 * patienceMs,
    idle_in_transaction_session_timeout: silentMs ?? 2 * patienceMs,

    // Every statement is meant to follow an index, even if it was planned when a table was empty.
    enable_indexscan: 'on',
    enable_nestloop: 'on',
    enable_tidscan: 'on',
    enable_seqscan: 'off',
    enable_bitmapscan: 'off',
    enable_hashjoin: 'off',
    enable_mergejoin: 'off',
    plan_cache_mode: 'force_generic_plan',
    jit: 'off',
  };
  await session.query(
    `SELECT set_config(key, value, false) FROM json_each_text($1)
     WHERE current_setting(key, true) IS NOT NULL
     UNION ALL
     SELECT set_config('synchronous_commit', CASE level WHEN 'off' THEN 'on' ELSE level END, false)
     FROM current_setting('synchronous_commit') AS level`,
    [JSON.stringify(settings)],
  );
}

/** Follows a reload that makes `synchronous_commit` stricter, unless the URL chose a level. */
export async function followStricterCommits(session: Session): Promise<void> {
  if (session.options.synchronous_commit) return;
  await session.query({
    name: 'follow_stricter_commits',
    text: `SELECT set_config(name, reset_val, false) FROM pg_settings
      WHERE name = 'synchronous_commit'
        AND array_position(${LEVELS}, reset_val) > array_position(${LEVELS}, setting)`,
  });
}
