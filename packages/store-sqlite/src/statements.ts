import type { Receipt, Row, SweepRequest } from '@cachetree/core';
import { SWEEP_STEP } from '@cachetree/core/internal';
import type { Database, Statement } from 'better-sqlite3';

type StoredRow = [value: string | null, version: number, expiresAt: number];
type SizedRow = [...StoredRow, bytes: number | null];
type PageRow = Row & { readonly bytes: number };

export interface Statements {
  readonly begin: Statement<[]>;
  readonly commit: Statement<[]>;
  readonly meta: Statement<[], { owner: string; horizon: number; leaseMs: number }>;
  readonly setLease: Statement<[leaseMs: number]>;
  readonly setPosition: Statement<[position: number]>;
  readonly raiseHorizon: Statement<[version: number]>;
  /** A withheld value is null, like a deletion's, but has a size. */
  readonly row: Statement<[wantedBytes: number, now: number, key: string], SizedRow>;
  readonly putRow: Statement<[key: string, ...StoredRow, deletedAt: number | null]>;
  readonly firstPage: Statement<[limit: number], PageRow>;
  readonly nextPage: Statement<[after: string, limit: number], PageRow>;
  readonly receipts: Statement<[client: string], Receipt>;
  readonly settleReceipts: Statement<[client: string, below: number]>;
  readonly putReceipt: Statement<
    [client: string, highest: number, settledBelow: number, at: number, body: string]
  >;
  readonly expired: Statement<[SweepRequest], string>;
  readonly anythingToForget: Statement<[SweepRequest], 0 | 1>;
  /** Each returns the versions that it forgot. */
  readonly forgetDeletions: readonly Statement<[SweepRequest], number>[];
  readonly forgetReceipts: Statement<[SweepRequest]>;
}

// Casting in SQL spares a Buffer for each string.
const BYTES = 'CAST(? AS BLOB)';

const OLD_DELETIONS = 'entries WHERE deleted_at < :deletionsBefore';
const SURPLUS_DELETIONS = 'entries WHERE deleted_at IS NOT NULL AND version <= :deletionsThrough';
const OLD_RECEIPTS = 'receipts WHERE stored_at < :receiptsBefore';

const page = (condition: string): string => `
  SELECT CAST(key AS TEXT) AS key, CAST(value AS TEXT) AS value, version, expires_at AS expiresAt,
    length(value) AS bytes
  FROM entries WHERE +deleted_at IS NULL AND ${condition} ORDER BY entries.key LIMIT ?`;

export function prepareStatements(db: Database): Statements {
  const column = <Input, Output>(sql: string): Statement<[Input], Output> =>
    db.prepare(sql).pluck() as Statement<[Input], Output>;

  return {
    begin: db.prepare('BEGIN IMMEDIATE'),
    commit: db.prepare('COMMIT'),
    meta: db.prepare('SELECT owner, horizon, lease_ms AS leaseMs FROM meta'),
    setLease: db.prepare('UPDATE meta SET lease_ms = ?'),
    setPosition: db.prepare('UPDATE meta SET position = ?'),
    raiseHorizon: db.prepare('UPDATE meta SET horizon = max(horizon, ?)'),

    // The length of a blob comes from the row's header, so a withheld value's pages stay unread.
    row: db
      .prepare<[number, number, string], SizedRow>(
        `SELECT CASE WHEN length(value) <= ? AND expires_at NOT BETWEEN 1 AND ?
           THEN CAST(value AS TEXT) END, version, expires_at, length(value)
         FROM entries WHERE key = ${BYTES}`,
      )
      .raw(),
    putRow: db.prepare(`
      INSERT INTO entries (key, value, version, expires_at, deleted_at)
      VALUES (${BYTES}, ${BYTES}, ?, ?, ?)
      ON CONFLICT (key) DO UPDATE SET value = excluded.value, version = excluded.version,
        expires_at = excluded.expires_at, deleted_at = excluded.deleted_at`),
    firstPage: db.prepare(page('TRUE')),
    nextPage: db.prepare(page(`entries.key > ${BYTES}`)),

    receipts: db.prepare(`
      SELECT CAST(client AS TEXT) AS client, highest, settled_below AS settledBelow,
        CAST(body AS TEXT) AS body
      FROM receipts WHERE receipts.client = ${BYTES}`),
    settleReceipts: db.prepare(`DELETE FROM receipts WHERE client = ${BYTES} AND highest < ?`),
    putReceipt: db.prepare(`
      INSERT INTO receipts (client, highest, settled_below, stored_at, body)
      VALUES (${BYTES}, ?, ?, ?, ${BYTES})`),

    expired: column(`
      SELECT CAST(key AS TEXT) FROM entries WHERE expires_at > 0 AND expires_at <= :now
      ORDER BY expires_at LIMIT :limit`),
    anythingToForget: column(`
      SELECT EXISTS (SELECT 1 FROM ${OLD_DELETIONS})
        OR EXISTS (SELECT 1 FROM ${SURPLUS_DELETIONS})
        OR EXISTS (SELECT 1 FROM ${OLD_RECEIPTS})`),
    forgetDeletions: [SURPLUS_DELETIONS, OLD_DELETIONS].map((deletions) =>
      column(`
        DELETE FROM entries WHERE rowid IN (SELECT rowid FROM ${deletions} LIMIT ${SWEEP_STEP})
        RETURNING version`),
    ),
    forgetReceipts: db.prepare(
      `DELETE FROM receipts WHERE rowid IN (SELECT rowid FROM ${OLD_RECEIPTS} LIMIT ${SWEEP_STEP})`,
    ),
  };
}
