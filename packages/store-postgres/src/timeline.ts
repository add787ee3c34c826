// A promoted replica or a loaded dump may lack commits, whose versions must not be given again.
import { ownershipLost, positionAfterLoss } from '@cachetree/core/internal';
import { SessionError, type Session } from './session.ts';

/** Just after a promotion, `pg_control_checkpoint()` still gives the old one. */
const TIMELINE = 'left(pg_walfile_name(pg_current_wal_lsn()), 8)';
const FIRST_TIMELINE = '00000001';
const CLUSTER = '(pg_control_system()).system_identifier';
/** Within one cluster, a copy from a template has a new database, and a loaded dump a new table. */
const OBJECTS = `(SELECT oid FROM pg_database WHERE datname = current_database()),
  'cachetree_meta'::regclass::oid`;

/** No privilege, no such function, not supported, or not at this server's settings. */
const WITHHELD = /^(42501|42883|0A000|55000)$/;

export interface Tenure {
  /** Written to `cachetree_meta` on opening. It fences this owner out even if its lock is lost. */
  readonly owner: string;
  readonly place: string;
}

/**
 * Records where the store is, and jumps if it was last somewhere else. A promotion always goes past
 * every timeline in the replica's own history, even if another replica has taken the same number.
 */
export async function followTimeline(session: Session, tenure: Tenure): Promise<void> {
  const timeline = await ask(session, TIMELINE);
  const [meta] = await session.query<{ was: string | null; is: string; position: string }>(
    `UPDATE cachetree_meta SET timeline = concat_ws('/', $1::text, $2::text, ${OBJECTS})
     FROM (SELECT timeline AS was FROM cachetree_meta) AS old
     RETURNING was, timeline AS is, position`,
    [await ask(session, CLUSTER), timeline],
  );
  if (!meta) throw ownershipLost(tenure.place);
  // With no record, this may be a replica that was promoted before it had replayed the migration.
  const mayHaveLost =
    meta.was === null
      ? meta.position !== '0' && (timeline ?? FIRST_TIMELINE) !== FIRST_TIMELINE
      : meta.was !== meta.is;
  if (mayHaveLost) await jump(session, tenure);
}

/** Within a transaction, moves the store past any version given before. Returns its position. */
export async function jump(session: Session, { owner, place }: Tenure): Promise<number> {
  const [meta] = await session.query<Record<'position' | 'now', string>>(
    `SELECT position, extract(epoch FROM clock_timestamp()) * 1000 AS now
     FROM cachetree_meta WHERE owner = $1 FOR UPDATE`,
    [owner],
  );
  if (!meta) throw ownershipLost(place);
  const position = positionAfterLoss(Number(meta.position), Number(meta.now));
  await session.query(
    `WITH emptied AS (DELETE FROM cachetree_log)
     UPDATE cachetree_meta SET position = $1, horizon = $1, last_mark_version = $1`,
    [position],
  );
  return position;
}

/** Resolves to nothing if the server will not tell, as some hosted ones will not. */
async function ask(session: Session, expression: string): Promise<string | undefined> {
  await session.query('SAVEPOINT asking');
  try {
    return (await session.query<{ answer: string }>(`SELECT ${expression} AS answer`))[0]?.answer;
  } catch (error) {
    if (!(error instanceof SessionError && WITHHELD.test(error.sqlState ?? ''))) throw error;
    await session.query('ROLLBACK TO asking');
    return undefined;
  }
}
