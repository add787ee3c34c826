-- A store as schema version 1 left it. Never edit this: add a file for each new version.
PRAGMA application_id = 1129599557;
PRAGMA user_version = 1;
BEGIN TRANSACTION;
CREATE TABLE entries (
    key BLOB NOT NULL UNIQUE,
    version INTEGER NOT NULL,
    expires_at INTEGER NOT NULL,
    deleted_at INTEGER,
    value BLOB
  ) STRICT;
INSERT INTO "entries" VALUES(X'610062',2,0,NULL,X'C3A900');
INSERT INTO "entries" VALUES(X'6272696566',3,5000,NULL,X'');
INSERT INTO "entries" VALUES(X'676F6E65',4,0,1000,NULL);
CREATE TABLE meta (
    id INTEGER PRIMARY KEY CHECK (id = 1),
    owner TEXT,
    position INTEGER NOT NULL,
    horizon INTEGER NOT NULL,
    lease_ms INTEGER NOT NULL
  ) STRICT;
INSERT INTO "meta" VALUES(1,'bbebc090-f05a-44b9-bd8e-b281b3ff66d2',4,1,2000);
CREATE TABLE receipts (
    client BLOB NOT NULL,
    highest INTEGER NOT NULL,
    settled_below INTEGER NOT NULL,
    stored_at INTEGER NOT NULL,
    body BLOB NOT NULL
  ) STRICT;
INSERT INTO "receipts" VALUES(X'63',7,6,1000,X'646F6E65');
CREATE INDEX entries_by_expiry ON entries (expires_at) WHERE expires_at > 0;
CREATE INDEX deletions_by_time ON entries (deleted_at) WHERE deleted_at IS NOT NULL;
CREATE INDEX deletions_by_version ON entries (version) WHERE deleted_at IS NOT NULL;
CREATE INDEX receipts_by_client ON receipts (client, highest);
CREATE INDEX receipts_by_time ON receipts (stored_at);
COMMIT;
