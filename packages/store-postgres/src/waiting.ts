import type { Config, Store, Waiting } from '@cachetree/core';
import { STORE_MARK } from '@cachetree/core/internal';
import { closingOnFailure, takeOver } from './open.ts';
import { Session } from './session.ts';
import { configure } from './settings.ts';

/** A statement that waits has a snapshot, which holds back vacuum, and cannot see its client go. */
const SLICE_MS = 200;
/** The least time for which a server may be late with an answer, or with its goodbye. */
const GRACE_MS = 1_000;

const onLock = (call: string): string =>
  `${call}(${STORE_MARK}, oid::integer) AS is_free FROM pg_namespace WHERE nspname = current_schema()`;

// It queues for the lock and lets go as it gets it, so a standby that is paused meanwhile keeps
// nobody waiting. The timeout is caught, which keeps it out of the server's log.
const AWAIT_RELEASE = `
  DO $$ BEGIN
    SET LOCAL lock_timeout = ${SLICE_MS};
    PERFORM ${onLock('pg_advisory_xact_lock_shared')};
  EXCEPTION WHEN lock_not_available THEN END $$`;

const TRY_LOCK = `SELECT ${onLock('pg_try_advisory_lock')}`;

/** The server frees the lock of a silent owner, by the timeouts that the owner itself has set. */
export async function standBy(config: Config, { signal, clock }: Waiting): Promise<Store> {
  const session = await Session.create(config);
  signal.throwIfAborted();
  let cancelHangUp: (() => void) | undefined;
  const part = (): void => {
    cancelHangUp = clock.setTimer(() => session.hangUp(signal.reason), GRACE_MS);
  };
  signal.addEventListener('abort', part);
  try {
    return await closingOnFailure(session, config, async () => {
      await session.connect();
      await configure(session, config);
      // A connection that has died in silence must be replaced before it is needed.
      const patienceMs = SLICE_MS + Math.max(config.lease, GRACE_MS);
      const ask = (text: string): Promise<{ is_free: 't' | 'f' }[]> =>
        session.query(text, undefined, patienceMs);
      while (!signal.aborted && (await ask(TRY_LOCK))[0]?.is_free === 'f') await ask(AWAIT_RELEASE);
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
