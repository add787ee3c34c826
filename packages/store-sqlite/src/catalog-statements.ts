import type { Mark, StoreSize } from '@cachetree/core';
import type { Database, Statement } from './database.ts';
import { BYTES, DETAILS, type KeyedRow } from './rows.ts';

type Labels = [version: number, size: number, isEvictable: 0 | 1, tags: string];
type TagEntry = [tag: string, version: number, key: string];

export interface CatalogStatements {
  readonly meta: Statement<[], StoreSize & { lastMarkVersion: number }>;
  readonly setMeta: Statement<[position: number, kept: number, evictable: number, mark: number]>;
  readonly labels: Statement<[key: string], [rowid: number, ...Labels]>;
  readonly putLabels: Statement<[key: string, ...Labels]>;
  readonly deleteLabels: Statement<[rowid: number]>;
  readonly putTag: Statement<TagEntry>;
  readonly deleteTag: Statement<TagEntry>;
  readonly marks: Statement<[], Mark>;
  readonly putMark: Statement<[scope: string, version: number]>;
  readonly deleteMark: Statement<[scope: string]>;
  readonly list: Statement<[from: Buffer, before: Buffer, limit: number], KeyedRow>;
  readonly tagged: Statement<[tag: string, before: number, limit: number], string>;
  readonly oldest: Statement<[limit: number], { key: string; version: number; bytes: number }>;
}

export function prepareCatalogStatements(db: Database): CatalogStatements {
  return {
    meta: db.prepare(`
      SELECT kept_bytes AS keptBytes, evictable_bytes AS evictableBytes,
        last_mark_version AS lastMarkVersion
      FROM meta`),
    setMeta: db.prepare(`
      UPDATE meta SET position = ?, kept_bytes = ?, evictable_bytes = ?,
        last_mark_version = max(last_mark_version, ?)`),

    labels: db
      .prepare<[string], [number, ...Labels]>(
        `SELECT rowid, version, size, is_evictable, CAST(tags AS TEXT)
         FROM labels WHERE key = ${BYTES}`,
      )
      .raw(),
    putLabels: db.prepare(`
      INSERT INTO labels (key, version, size, is_evictable, tags)
      VALUES (${BYTES}, ?, ?, ?, ${BYTES})`),
    deleteLabels: db.prepare('DELETE FROM labels WHERE rowid = ?'),
    putTag: db.prepare(`INSERT INTO tags (tag, version, key) VALUES (${BYTES}, ?, ${BYTES})`),
    deleteTag: db.prepare(
      `DELETE FROM tags WHERE tag = ${BYTES} AND version = ? AND key = ${BYTES}`,
    ),

    marks: db.prepare('SELECT CAST(scope AS TEXT) AS scope, version FROM marks'),
    putMark: db.prepare(`INSERT OR REPLACE INTO marks (scope, version) VALUES (${BYTES}, ?)`),
    deleteMark: db.prepare(`DELETE FROM marks WHERE scope = ${BYTES}`),

    // node:sqlite can take an empty buffer for a null.
    list: db
      .prepare<[Buffer, Buffer, number], KeyedRow>(
        `SELECT NULL, ${DETAILS}, CAST(key AS TEXT)
         FROM entries WHERE key >= ifnull(?, x'') AND key < ? ORDER BY key LIMIT ?`,
      )
      .raw(),
    // With a bare parameter as its limit, SQLite would plan it again at every call.
    tagged: db
      .prepare<[string, number, number], string>(
        `SELECT CAST(key AS TEXT) FROM tags WHERE tag = ${BYTES} AND version < ? LIMIT ? + 0`,
      )
      .pluck(),
    oldest: db.prepare(`
      SELECT CAST(key AS TEXT) AS key, version, size AS bytes
      FROM labels WHERE is_evictable ORDER BY version LIMIT ?`),
  };
}
