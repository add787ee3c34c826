import { untaggedSizeIn } from '@cachetree/core/internal';
import { CREATE_OUTBOX } from './outbox-schema.ts';
import { SessionError, type Session } from './session.ts';
import { statementTimeoutFor } from './settings.ts';

/** The migration reads the entries twice. It is given up only if that is slower than 1 MB/s. */
const SLOWEST_BYTES_PER_MS = 500;
/** The most that a timer, and the server's timeout, can hold. */
const LONGEST_MS = 2 ** 31 - 1;

// A released format: any change needs a new version and a migration.
//
// Adding the new columns rewrites nothing. The labels of an entry are null unless it has tags or is
// evictable, so a plain write is still a heap-only update. `size` is its share of the sums.
//
// An upsert cannot return what it overwrote, and searching for that makes a plain write a quarter
// slower. So it leaves the size in `replaced_size`, or 0 if the old row had labels to look up.
const TO_VERSION_2 = `
  ALTER TABLE cachetree_meta
    ADD last_mark_version bigint NOT NULL DEFAULT 0,
    ADD kept_bytes bigint NOT NULL DEFAULT 0,
    ADD evictable_bytes bigint NOT NULL DEFAULT 0,
    ADD timeline text;

  ALTER TABLE cachetree_entries
    ADD evictable_version bigint,
    ADD replaced_size integer,
    ADD size integer,
    ADD tag_bytes integer,
    ADD tags bytea[];
  CREATE INDEX cachetree_evictable_by_version ON cachetree_entries (evictable_version)
    WHERE evictable_version IS NOT NULL;

  CREATE TABLE cachetree_tags (
    version bigint NOT NULL,
    tag bytea NOT NULL,
    key bytea NOT NULL,
    PRIMARY KEY (tag, version, key)
  );

  CREATE TABLE cachetree_marks (
    version bigint NOT NULL,
    scope bytea PRIMARY KEY
  );

  CREATE TABLE cachetree_log (
    number bigint PRIMARY KEY,
    body bytea NOT NULL
  );
  ALTER TABLE cachetree_log ALTER body SET STORAGE EXTERNAL;

  CREATE TABLE cachetree_announcement (
    owner uuid PRIMARY KEY,
    body bytea NOT NULL
  );

  CREATE TABLE cachetree_tickets (
    expires_at timestamptz NOT NULL,
    owner uuid NOT NULL,
    hash bytea PRIMARY KEY
  );

  ${CREATE_OUTBOX}

  UPDATE cachetree_meta SET schema_version = 2,
    kept_bytes = (SELECT coalesce(sum(${untaggedSizeIn('entry')}), 0) FROM cachetree_entries AS entry);
`;

/** Takes schema 1 to schema 2, in the transaction that the session has open. */
export async function migrate(session: Session): Promise<void> {
  try {
    const [table] = await session.query<{ bytes: string }>(
      `SELECT pg_relation_size('cachetree_entries') AS bytes`,
    );
    const readingMs = Math.ceil(Number(table?.bytes) / SLOWEST_BYTES_PER_MS);
    const patienceMs = Math.min(session.patienceMs + readingMs, LONGEST_MS);
    const settings = {
      statement_timeout: statementTimeoutFor(patienceMs),
      transaction_timeout: 0,
      // Whoever wants the tables queues behind this wait, so it stays short, and is tried again.
      lock_timeout: statementTimeoutFor(session.patienceMs) - 500,
    };
    await session.query(
      `SELECT set_config(key, value, true) FROM json_each_text($1)
       WHERE current_setting(key, true) IS NOT NULL`,
      [JSON.stringify(settings)],
    );
    await session.query(TO_VERSION_2, undefined, patienceMs);
  } catch (error) {
    if (!(error instanceof SessionError)) throw error;
    const outcome = 'The migration to schema version 2 was undone';
    throw new SessionError(`${error.message}. ${outcome}`, error.sqlState);
  }
}
