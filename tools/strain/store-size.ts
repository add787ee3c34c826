// Looks at a store from outside, while a database role owns it.
import { statSync } from 'node:fs';
import Database from 'better-sqlite3';
import pg from 'pg';

const SQLITE = 'sqlite:';

/** The size that `maxStoreBytes` bounds. Invalidated values count until they are removed. */
export async function countedBytes(store: string): Promise<number> {
  const sum = 'SELECT kept_bytes + evictable_bytes AS bytes FROM';
  if (!store.startsWith(SQLITE)) return askPostgres(store, `${sum} cachetree_meta`);
  const db = new Database(store.slice(SQLITE.length), { readonly: true });
  try {
    return Number(db.prepare(`${sum} meta`).pluck().get());
  } finally {
    db.close();
  }
}

export async function diskBytes(store: string): Promise<number> {
  if (store.startsWith(SQLITE)) return statSync(store.slice(SQLITE.length)).size;
  return askPostgres(
    store,
    `SELECT sum(pg_total_relation_size(oid)) AS bytes FROM pg_class
     WHERE relkind = 'r' AND relnamespace = current_schema()::regnamespace`,
  );
}

async function askPostgres(connectionString: string, sql: string): Promise<number> {
  const client = new pg.Client({ connectionString });
  await client.connect();
  const { rows } = await client.query<{ bytes: string }>(sql).finally(() => client.end());
  return Number(rows[0]?.bytes);
}
