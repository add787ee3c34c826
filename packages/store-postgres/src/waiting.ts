import { systemClock, type Config, type Waiting } from '@cachetree/core';
import { SILENT_OWNER_TERMS, STORE_MARK } from '@cachetree/core/internal';
import { closingOnFailure, LOCK_HOLDER, takeOver } from './open.ts';
import type { Session } from './session.ts';
import { configure } from './settings.ts';
import type { PostgresStore } from './store.ts';

/** A statement that waits has a snapshot, which holds back vacuum, and cannot see its client go. */
const SLICE_MS = 200;
/** The least time for which a server may be late with an answer, or with its goodbye. */
const GRACE_MS = 1_000;

const onLock = (call: string): string =>
  `${call}(${STORE_MARK}, oid::integer) AS is_free FROM pg_namespace WHERE nspname = current_schema()`;

// No idle timeout runs while a backend sends a large result, or has half of a request. So an owner
// that stops just then is ended by a standby of the same user, once the leases of both have run out.
const endStuckOwner = (leaseMs: number): string => `
  DECLARE
    terms interval := ${SILENT_OWNER_TERMS} * interval '1 ms';
    stuck record;
  BEGIN
    FOR stuck IN SELECT pid, now() - state_change AS silence FROM pg_stat_activity
      WHERE state = 'active' AND wait_event IN ('ClientRead', 'ClientWrite')
        AND usename = session_user AND now() - state_change > terms * ${leaseMs}
    LOOP
      PERFORM pg_terminate_backend(stuck.pid) FROM cachetree_meta
      WHERE stuck.silence > terms * lease_ms AND stuck.pid IN (${LOCK_HOLDER});
    END LOOP;
  EXCEPTION WHEN insufficient_privilege OR undefined_table THEN END`;

// It queues for the lock and lets go as it gets it, so a standby that is paused meanwhile keeps
// nobody waiting. The timeout is caught, which keeps it out of the server's log.
const awaitRelease = (leaseMs: number): string => `
  DO $$ BEGIN
    SET LOCAL lock_timeout = ${SLICE_MS};
    ${endStuckOwner(leaseMs)};
    PERFORM ${onLock('pg_advisory_xact_lock_shared')};
  EXCEPTION WHEN lock_not_available THEN END $$`;

const TRY_LOCK = `SELECT ${onLock('pg_try_advisory_lock')}`;

/** The server frees the lock of a silent owner, by the timeouts that the owner itself has set. */
export async function standBy(
  session: Session,
  config: Config,
  { signal }: Waiting,
): Promise<PostgresStore> {
  signal.throwIfAborted();
  let cancelHangUp: (() => void) | undefined;
  const part = (): void => {
    // This timer also keeps the process alive for whoever awaits the end of the wait.
    cancelHangUp = systemClock.setTimer(() => session.hangUp(signal.reason), GRACE_MS);
  };
  signal.addEventListener('abort', part);
  try {
    return await closingOnFailure(session, config, async () => {
      await session.connect();
      await configure(session, config);
      // A connection that has died in silence must be replaced before it is needed.
      const patienceMs = SLICE_MS + Math.max(config.lease, GRACE_MS);
      const ask = (text: string): Promise<{ is_free: 't' | 'f' }[]> =>
        session.wait(text, patienceMs);
      while (!signal.aborted && (await ask(TRY_LOCK))[0]?.is_free === 'f')
        await ask(awaitRelease(config.lease));
      signal.throwIfAborted();
      const store = await takeOver(session, config);
      signal.throwIfAborted();
      return store;
    });
  } finally {
    signal.removeEventListener('abort', part);
    cancelHangUp?.();
  }
}
