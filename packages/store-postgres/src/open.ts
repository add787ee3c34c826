import { randomUUID } from 'node:crypto';
import {
  CachetreeError,
  invalidConfig,
  type Config,
  type LogEntry,
  type OpenedStore,
} from '@cachetree/core';
import { alreadyOwned, messageOf, ownershipLost, STORE_MARK } from '@cachetree/core/internal';
import type { OpenedCatalog } from './catalog.ts';
import { sizeIn, type StoredSize } from './rows.ts';
import { ensureSchema } from './schema.ts';
import { Session, SessionError } from './session.ts';
import { configure } from './settings.ts';
import { longWaitAmong } from './synchronous-standby.ts';
import { PostgresStore } from './store.ts';
import { followTimeline } from './timeline.ts';
import { encoded, textOf } from './wire.ts';

/** Refused credentials, an unknown database or schema, a missing privilege, a wrong setting. */
const PERMANENT_STATE = /^(28|3D|3F|42|22023|55P02)/;
/** The same kind of failure, where the driver finds it. */
const PERMANENT_MESSAGE = /: (SASL: |The server does not support SSL|.*certificate)/;
/** And where PgBouncer does, which gives all of its errors one state. */
const POOLER_STATE = '08P01';
const PERMANENT_AT_POOLER =
  /authentication failed|no such (database|user)|unsupported startup|SSL required/i;

export const LOCK_HOLDER = `
  SELECT pid FROM pg_locks JOIN pg_database ON pg_database.oid = database
  WHERE locktype = 'advisory' AND datname = current_database() AND classid = ${STORE_MARK}
    AND granted AND mode = 'ExclusiveLock'
    AND objid = (SELECT oid FROM pg_namespace WHERE nspname = current_schema())`;

export async function openStore(config: Config): Promise<PostgresStore> {
  return openOn(await Session.create(config), config);
}

export function openOn(session: Session, config: Config): Promise<PostgresStore> {
  return closingOnFailure(session, config, async () => {
    await session.connect();
    return takeOver(session, config);
  });
}

export async function closingOnFailure<Result>(
  session: Session,
  config: Config,
  open: () => Promise<Result>,
): Promise<Result> {
  try {
    return await open();
  } catch (error) {
    await session.close();
    throw blamingConfig(error, config);
  }
}

/** If it rejects, it leaves its transaction open. */
export async function takeOver(session: Session, config: Config): Promise<PostgresStore> {
  // One transaction stays on one backend, whatever a pooler does.
  await session.query('BEGIN ISOLATION LEVEL READ COMMITTED');
  await configure(session, config);
  const place = await lockSchema(session, config);
  await ensureSchema(session, config, place);
  const tenure = { owner: randomUUID(), place };
  // Every commit updates the row that this does. So this waits for a previous owner's undecided
  // commit and then sees its outcome, and any later commit by that owner finds itself replaced.
  await session.query('UPDATE cachetree_meta SET owner = $1', [tenure.owner]);
  await followTimeline(session, tenure);
  const store = new PostgresStore(session, ...(await readOpened(session, place)), tenure);
  await session.query('COMMIT');
  return store;
}

/** An error that no retry would mend becomes one of the config's `store`. Any other is kept. */
export function blamingConfig(error: unknown, config: Config, context = ''): unknown {
  return isPermanent(error) ? invalidConfig(config, 'store', context + messageOf(error)) : error;
}

function isPermanent(error: unknown): boolean {
  if (!(error instanceof SessionError)) return false;
  const { sqlState, message } = error;
  if (sqlState === POOLER_STATE) return PERMANENT_AT_POOLER.test(message);
  return sqlState ? PERMANENT_STATE.test(sqlState) : PERMANENT_MESSAGE.test(message);
}

export function noSchema(session: Session, config: Config): CachetreeError {
  const problem = `${session.place}: the search_path names no schema that exists and may be used`;
  return invalidConfig(config, 'store', problem);
}

/**
 * Takes the current schema's lock, and narrows the search path to that schema so that another's
 * tables are never found. Returns the store's name for messages.
 */
async function lockSchema(session: Session, config: Config): Promise<string> {
  const [schema] = await session.query<{ name: string; locked: 't' | 'f' }>(`
    SELECT set_config('search_path', quote_ident(nspname), false) AS name,
      pg_try_advisory_lock(${STORE_MARK}, oid::integer) AS locked
    FROM pg_namespace WHERE nspname = (SELECT current_schema())`);
  if (!schema) throw noSchema(session, config);
  const place = `schema ${schema.name} of ${session.place}`;
  if (schema.locked === 't') return place;

  // The holder may well be this role's own backend, left behind by a commit that it gave up on.
  const [wait] = await session.query<{ reason: string }>(longWaitAmong(LOCK_HOLDER));
  throw wait
    ? new CachetreeError('UNAVAILABLE', `Cannot open ${place}: ${wait.reason}`)
    : alreadyOwned(place);
}

async function readOpened(
  session: Session,
  place: string,
): Promise<[OpenedStore, OpenedCatalog, LogEntry[]]> {
  const [meta] = await session.query<
    StoredSize & Record<'position' | 'horizon' | 'lease_ms' | 'last_mark_version', string>
  >('TABLE cachetree_meta');
  if (!meta) throw ownershipLost(place);
  const marks = await session.query<Record<'scope' | 'version', string>>(
    `SELECT ${encoded('scope')}, version FROM cachetree_marks`,
  );
  const log = await session.query<Record<'number' | 'body', string>>(
    `SELECT number, ${encoded('body')} FROM cachetree_log ORDER BY number`,
  );
  return [
    {
      position: Number(meta.position),
      horizon: Number(meta.horizon),
      leaseMs: Number(meta.lease_ms),
    },
    {
      marks: marks.map(({ scope, version }) => ({
        scope: textOf(scope),
        version: Number(version),
      })),
      lastMarkVersion: Number(meta.last_mark_version),
      size: sizeIn(meta),
    },
    log.map(({ number, body }) => ({ number: Number(number), body: textOf(body) })),
  ];
}
