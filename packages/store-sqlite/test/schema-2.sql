-- A store as schema version 2 left it. Never edit this: add a file for each new version.
PRAGMA application_id = 1129599557;
PRAGMA user_version = 2;
BEGIN TRANSACTION;
CREATE TABLE entries (
    key BLOB NOT NULL UNIQUE,
    version INTEGER NOT NULL,
    expires_at INTEGER NOT NULL,
    deleted_at INTEGER,
    value BLOB
  , is_labelled INTEGER) STRICT;
INSERT INTO "entries" VALUES(X'610062',1,0,NULL,X'C3A900',1);
INSERT INTO "entries" VALUES(X'6272696566',2,5000,NULL,X'',1);
INSERT INTO "entries" VALUES(X'706C61696E',3,0,NULL,X'76',NULL);
INSERT INTO "entries" VALUES(X'676F6E65',4,0,1000,NULL,NULL);
CREATE TABLE labels (
    key BLOB NOT NULL UNIQUE,
    version INTEGER NOT NULL,
    size INTEGER NOT NULL,
    is_evictable INTEGER NOT NULL,
    tags BLOB NOT NULL
  ) STRICT;
INSERT INTO "labels" VALUES(X'610062',1,149,1,X'7400C3A9');
INSERT INTO "labels" VALUES(X'6272696566',2,74,1,X'');
CREATE TABLE log (
    number INTEGER PRIMARY KEY,
    body TEXT NOT NULL
  ) STRICT;
INSERT INTO "log" VALUES(3,'é');
CREATE TABLE marks (
    scope BLOB PRIMARY KEY,
    version INTEGER NOT NULL
  ) STRICT, WITHOUT ROWID;
INSERT INTO "marks" VALUES(X'74',5);
CREATE TABLE meta (
    id INTEGER PRIMARY KEY CHECK (id = 1),
    owner TEXT,
    position INTEGER NOT NULL,
    horizon INTEGER NOT NULL,
    lease_ms INTEGER NOT NULL
  , last_mark_version INTEGER NOT NULL DEFAULT 0, kept_bytes INTEGER NOT NULL DEFAULT 0, evictable_bytes INTEGER NOT NULL DEFAULT 0) STRICT;
INSERT INTO "meta" VALUES(1,'71c6b0e8-daf7-4605-b0f0-350aec3c4935',6,0,2000,6,75,223);
CREATE TABLE receipts (
    client BLOB NOT NULL,
    highest INTEGER NOT NULL,
    settled_below INTEGER NOT NULL,
    stored_at INTEGER NOT NULL,
    body BLOB NOT NULL
  ) STRICT;
INSERT INTO "receipts" VALUES(X'63',7,6,1000,X'646F6E65');
CREATE TABLE tags (
    tag BLOB NOT NULL,
    version INTEGER NOT NULL,
    key BLOB NOT NULL,
    PRIMARY KEY (tag, version, key)
  ) STRICT, WITHOUT ROWID;
INSERT INTO "tags" VALUES(X'74',1,X'610062');
INSERT INTO "tags" VALUES(X'C3A9',1,X'610062');
CREATE INDEX entries_by_expiry ON entries (expires_at) WHERE expires_at > 0;
CREATE INDEX deletions_by_time ON entries (deleted_at) WHERE deleted_at IS NOT NULL;
CREATE INDEX deletions_by_version ON entries (version) WHERE deleted_at IS NOT NULL;
CREATE INDEX receipts_by_client ON receipts (client, highest);
CREATE INDEX receipts_by_time ON receipts (stored_at);
CREATE INDEX evictable_by_version ON labels (version) WHERE is_evictable;
COMMIT;
