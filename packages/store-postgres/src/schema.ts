import type { Config } from '@cachetree/core';
import { checkSchemaVersion, notOurStore } from '@cachetree/core/internal';
import { migrate } from './migration.ts';
import { ensureFunctions } from './outbox-schema.ts';
import type { Session } from './session.ts';

export const SCHEMA_VERSION = 2;
const VERSION_1_TABLES = ['cachetree_meta', 'cachetree_entries', 'cachetree_receipts'];
const TABLES = [
  ...VERSION_1_TABLES,
  'cachetree_tags',
  'cachetree_marks',
  'cachetree_outbox',
  'cachetree_log',
  'cachetree_announcement',
  'cachetree_tickets',
];

// A released format, which is never edited. A new store is made so, and then migrated.
//
// `deleted_version` repeats `version` for deletions only. An index on `version` itself, even a
// partial one, would rule out heap-only updates, and so add index work to every plain write.
const CREATE_VERSION_1 = `
  CREATE TABLE cachetree_meta (
    format text PRIMARY KEY CHECK (format = 'cachetree'),
    schema_version integer NOT NULL,
    owner uuid,
    position bigint NOT NULL,
    horizon bigint NOT NULL,
    lease_ms bigint NOT NULL
  );
  INSERT INTO cachetree_meta VALUES ('cachetree', 1, NULL, 0, 0, 0);

  CREATE TABLE cachetree_entries (
    version bigint NOT NULL,
    expires_at bigint NOT NULL,
    deleted_at bigint,
    deleted_version bigint,
    key bytea PRIMARY KEY,
    value bytea
  ) WITH (fillfactor = 85);
  CREATE INDEX cachetree_entries_by_expiry ON cachetree_entries (expires_at)
    WHERE expires_at > 0;
  CREATE INDEX cachetree_deletions_by_time ON cachetree_entries (deleted_at)
    WHERE deleted_at IS NOT NULL;
  CREATE INDEX cachetree_deletions_by_version ON cachetree_entries (deleted_version)
    WHERE deleted_version IS NOT NULL;

  CREATE TABLE cachetree_receipts (
    id bigint GENERATED ALWAYS AS IDENTITY,
    highest bigint NOT NULL,
    settled_below bigint NOT NULL,
    stored_at bigint NOT NULL,
    client bytea NOT NULL,
    body bytea NOT NULL,
    PRIMARY KEY (client, highest, id)
  );
  CREATE INDEX cachetree_receipts_by_time ON cachetree_receipts (stored_at);
`;

/** Creates or migrates the tables, and throws if those there are not this release's to use. */
export async function ensureSchema(session: Session, config: Config, place: string): Promise<void> {
  const version = await identify(session, config, place);
  if (version === undefined) await session.query(CREATE_VERSION_1);
  if (version !== SCHEMA_VERSION) await migrate(session);
  await ensureFunctions(session);
}

/** The schema's version, or nothing if there are no tables. */
async function identify(
  session: Session,
  config: Config,
  place: string,
): Promise<number | undefined> {
  const tables = await session.query<{ name: string }>(
    'SELECT name FROM unnest($1::text[]) AS name WHERE to_regclass(name) IS NOT NULL',
    [TABLES],
  );
  const found = tables.map(({ name }) => name);
  if (found.length === 0) return undefined;

  let version: number | undefined;
  if (found.includes('cachetree_meta')) {
    // As JSON, because a stranger's table or a later version's may have any columns.
    const [meta] = await session.query<{ version: string | null }>(`
      SELECT fields ->> 'schema_version' AS version
      FROM cachetree_meta AS meta, to_jsonb(meta.*) AS fields
      WHERE fields ->> 'format' = 'cachetree'`);
    if (!meta) throw notOurStore(config, place, "cachetree_meta is another program's table");
    version = Number(meta.version) || undefined;
    checkSchemaVersion(config, place, { found: version, supported: SCHEMA_VERSION });
  }
  const needed = version === SCHEMA_VERSION ? TABLES : VERSION_1_TABLES;
  const missing = needed.filter((table) => !found.includes(table));
  if (missing.length === 0) return version;
  throw notOurStore(config, place, `it has ${found.join(' and ')} but no ${missing.join(' or ')}`);
}
