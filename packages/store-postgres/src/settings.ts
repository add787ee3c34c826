import type { Session } from './session.ts';

const KEEPALIVE_PROBES = 3;

/** Sets what the store relies on, whatever the defaults of the server, the database or the user. */
export async function configure(session: Session): Promise<void> {
  const { patienceMs } = session;
  const probeSeconds = Math.ceil(patienceMs / 1000 / (KEEPALIVE_PROBES + 1));
  const settings = {
    bytea_output: 'hex',
    default_transaction_isolation: 'read committed',

    // The server gives up first, so that a slow statement is a certain failure, not a doubt.
    statement_timeout: Math.floor(patienceMs * 0.75),

    // These free the lock of an owner that has vanished. A live one is never idle for so long.
    tcp_keepalives_idle: probeSeconds,
    tcp_keepalives_interval: probeSeconds,
    tcp_keepalives_count: KEEPALIVE_PROBES,
    tcp_user_timeout: patienceMs,
    idle_session_timeout: 2 * patienceMs,
    idle_in_transaction_session_timeout: 2 * patienceMs,

    // Every statement is meant to follow an index, even if it was planned when a table was empty.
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
     SELECT set_config('synchronous_commit', 'on', false)
     WHERE current_setting('synchronous_commit') = 'off'`,
    [JSON.stringify(settings)],
  );
}
