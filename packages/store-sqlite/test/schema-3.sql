-- A store as schema version 3 left it. Never edit this: add a file for each new version.
PRAGMA application_id = 1129599557;
PRAGMA user_version = 3;
BEGIN TRANSACTION;
CREATE TABLE entries (
    key BLOB NOT NULL UNIQUE,
    version INTEGER NOT NULL,
    expires_at INTEGER NOT NULL,
    deleted_at INTEGER,
    value BLOB
  , is_labelled INTEGER) STRICT;
CREATE TABLE journal (
    number INTEGER PRIMARY KEY,
    body TEXT NOT NULL
  ) STRICT;
INSERT INTO "journal" VALUES(1,'[2,1,[["plain","old",1,0],["a\u0000b","é\u0000",2,5,true,"t\u0000é"]],[["c",1,1,"one"]],[1,"first",null]]');
INSERT INTO "journal" VALUES(2,'[3,2,[["plain","new",3,0]],[["c",2,2,"two"]],[2,"second",2]]');
CREATE TABLE labels (
    key BLOB NOT NULL UNIQUE,
    version INTEGER NOT NULL,
    size INTEGER NOT NULL,
    is_evictable INTEGER NOT NULL,
    tags BLOB NOT NULL
  ) STRICT;
CREATE TABLE log (
    number INTEGER PRIMARY KEY,
    body TEXT NOT NULL
  ) STRICT;
CREATE TABLE marks (
    scope BLOB PRIMARY KEY,
    version INTEGER NOT NULL
  ) STRICT, WITHOUT ROWID;
CREATE TABLE meta (
    id INTEGER PRIMARY KEY CHECK (id = 1),
    owner TEXT,
    position INTEGER NOT NULL,
    horizon INTEGER NOT NULL,
    lease_ms INTEGER NOT NULL
  , last_mark_version INTEGER NOT NULL DEFAULT 0, kept_bytes INTEGER NOT NULL DEFAULT 0, evictable_bytes INTEGER NOT NULL DEFAULT 0) STRICT;
INSERT INTO "meta" VALUES(1,'fa57c5a2-5eec-492d-acad-c13ad140eb4c',0,0,0,0,0,0);
CREATE TABLE receipts (
    client BLOB NOT NULL,
    highest INTEGER NOT NULL,
    settled_below INTEGER NOT NULL,
    stored_at INTEGER NOT NULL,
    body BLOB NOT NULL
  ) STRICT;
CREATE TABLE tags (
    tag BLOB NOT NULL,
    version INTEGER NOT NULL,
    key BLOB NOT NULL,
    PRIMARY KEY (tag, version, key)
  ) STRICT, WITHOUT ROWID;
CREATE INDEX entries_by_expiry ON entries (expires_at) WHERE expires_at > 0;
CREATE INDEX deletions_by_time ON entries (deleted_at) WHERE deleted_at IS NOT NULL;
CREATE INDEX deletions_by_version ON entries (version) WHERE deleted_at IS NOT NULL;
CREATE INDEX receipts_by_client ON receipts (client, highest);
CREATE INDEX receipts_by_time ON receipts (stored_at);
CREATE INDEX evictable_by_version ON labels (version) WHERE is_evictable;
COMMIT;
