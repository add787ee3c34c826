import type { Config } from '@cachetree/core';
import {
  checkSchemaVersion,
  notOurStore,
  STORE_MARK,
  untaggedSizeIn,
} from '@cachetree/core/internal';
import type { Database } from './database.ts';

const SCHEMA_VERSION = 3;

/** A write of one page that changes nothing, in a store of any version. */
export const TOUCH = `PRAGMA application_id = ${STORE_MARK}`;

// A released format, which is never edited. A new store is made so, and then migrated.
//
// Users' text is kept as UTF-8 blobs, because SQLite's own tools cut text short at a NUL. The
// tables keep their rowids: without them, a search would read every large value that it passed.
const CREATE_VERSION_1 = `
  PRAGMA application_id = ${STORE_MARK};
  PRAGMA user_version = 1;

  CREATE TABLE meta (
    id INTEGER PRIMARY KEY CHECK (id = 1),
    owner TEXT,
    position INTEGER NOT NULL,
    horizon INTEGER NOT NULL,
    lease_ms INTEGER NOT NULL
  ) STRICT;
  INSERT INTO meta VALUES (1, NULL, 0, 0, 0);

  CREATE TABLE entries (
    key BLOB NOT NULL UNIQUE,
    version INTEGER NOT NULL,
    expires_at INTEGER NOT NULL,
    deleted_at INTEGER,
    value BLOB
  ) STRICT;
  CREATE INDEX entries_by_expiry ON entries (expires_at) WHERE expires_at > 0;
  CREATE INDEX deletions_by_time ON entries (deleted_at) WHERE deleted_at IS NOT NULL;
  CREATE INDEX deletions_by_version ON entries (version) WHERE deleted_at IS NOT NULL;

  CREATE TABLE receipts (
    client BLOB NOT NULL,
    highest INTEGER NOT NULL,
    settled_below INTEGER NOT NULL,
    stored_at INTEGER NOT NULL,
    body BLOB NOT NULL
  ) STRICT;
  CREATE INDEX receipts_by_client ON receipts (client, highest);
  CREATE INDEX receipts_by_time ON receipts (stored_at);
`;

// A released format: any change needs a new version and a migration.
//
// A new column of an entry lies after its value, and reading it would walk that value's pages. Only
// a null or a 1 is kept in the row's header. So the labels of an entry that has tags or is evictable
// are in a table of their own, where `size` is its share of the sums, and NULs separate its tags.
const TO_VERSION_2 = `
  PRAGMA user_version = 2;

  ALTER TABLE meta ADD last_mark_version INTEGER NOT NULL DEFAULT 0;
  ALTER TABLE meta ADD kept_bytes INTEGER NOT NULL DEFAULT 0;
  ALTER TABLE meta ADD evictable_bytes INTEGER NOT NULL DEFAULT 0;
  ALTER TABLE entries ADD is_labelled INTEGER;

  CREATE TABLE labels (
    key BLOB NOT NULL UNIQUE,
    version INTEGER NOT NULL,
    size INTEGER NOT NULL,
    is_evictable INTEGER NOT NULL,
    tags BLOB NOT NULL
  ) STRICT;
  CREATE INDEX evictable_by_version ON labels (version) WHERE is_evictable;

  CREATE TABLE tags (
    tag BLOB NOT NULL,
    version INTEGER NOT NULL,
    key BLOB NOT NULL,
    PRIMARY KEY (tag, version, key)
  ) STRICT, WITHOUT ROWID;

  CREATE TABLE marks (
    scope BLOB PRIMARY KEY,
    version INTEGER NOT NULL
  ) STRICT, WITHOUT ROWID;

  CREATE TABLE log (
    number INTEGER PRIMARY KEY,
    body TEXT NOT NULL
  ) STRICT;

  UPDATE meta SET kept_bytes = (SELECT coalesce(sum(${untaggedSizeIn('entries')}), 0) FROM entries);
`;

const TO_VERSION_3 = `
  PRAGMA user_version = 3;

  CREATE TABLE journal (
    number INTEGER PRIMARY KEY,
    body TEXT NOT NULL
  ) STRICT;
`;

/** Creates or migrates the tables, within the caller's transaction. */
export function ensureSchema(db: Database, config: Config): void {
  const version = identify(db, config);
  if (version === 0) db.exec(CREATE_VERSION_1);
  if (version < 2) db.exec(TO_VERSION_2);
  if (version < 3) db.exec(TO_VERSION_3);
}

interface Identity {
  readonly mark: number;
  readonly version: number;
  readonly objects: number;
}

/** Reads the schema's version, 0 for an empty file. Throws if this release cannot use it. */
export function identify(db: Database, config: Config): number {
  const { mark, version, objects } = db
    .prepare(
      `SELECT application_id AS mark, user_version AS version,
         (SELECT count(*) FROM sqlite_schema) AS objects
       FROM pragma_application_id, pragma_user_version`,
    )
    .get() as Identity;
  if (mark === 0 && version === 0 && objects === 0) return 0;
  if (mark !== STORE_MARK) throw notOurStore(config, db.name, "it is another program's database");
  checkSchemaVersion(config, db.name, { found: version, supported: SCHEMA_VERSION });
  return version;
}
