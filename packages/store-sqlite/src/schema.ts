import type { Config } from '@cachetree/core';
import { checkSchemaVersion, notOurStore, STORE_MARK } from '@cachetree/core/internal';
import type { Database } from 'better-sqlite3';

export const SCHEMA_VERSION = 1;

// A released format: any change needs a new version and a migration.
//
// Users' text is kept as UTF-8 blobs, because SQLite's own tools cut text short at a NUL. The
// tables keep their rowids: without them, a search would read every large value that it passed.
export const CREATE_SCHEMA = `
  PRAGMA application_id = ${STORE_MARK};
  PRAGMA user_version = ${SCHEMA_VERSION};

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

interface Identity {
  readonly mark: number;
  readonly version: number;
  readonly objects: number;
}

/** Whether the file is empty or a store that this release can use. Throws otherwise. Only reads. */
export function identify(db: Database, config: Config): 'empty' | 'store' {
  const { mark, version, objects } = db
    .prepare(
      `SELECT application_id AS mark, user_version AS version,
         (SELECT count(*) FROM sqlite_schema) AS objects
       FROM pragma_application_id, pragma_user_version`,
    )
    .get() as Identity;
  if (mark === 0 && version === 0 && objects === 0) return 'empty';
  if (mark !== STORE_MARK) throw notOurStore(config, db.name, "it is another program's database");
  checkSchemaVersion(config, db.name, { found: version, supported: SCHEMA_VERSION });
  return 'store';
}
