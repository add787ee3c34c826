import type { LogEntry, Receipt, SweepRequest } from '@cachetree/core';
import { SWEEP_STEP } from '@cachetree/core/internal';
import type { Database, Statement } from './database.ts';
import { BYTES, DETAILS, type KeyedRow, type StoredRow } from './rows.ts';

export interface Statements {
  readonly begin: Statement<[]>;
  readonly commit: Statement<[]>;
  readonly meta: Statement<
    [],
    { owner: string; position: number; horizon: number; leaseMs: number }
  >;
  readonly setLease: Statement<[leaseMs: number]>;
  readonly raiseHorizon: Statement<[version: number]>;
  readonly row: Statement<[wantedBytes: number, now: number, key: string], StoredRow>;
  readonly page: Statement<[from: string, limit: number], KeyedRow>;
  readonly receipts: Statement<[client: string], Receipt>;
  readonly settleReceipts: Statement<[client: string, below: number]>;
  readonly putReceipt: Statement<
    [client: string, highest: number, settledBelow: number, at: number, body: string]
  >;
  readonly log: Statement<[], LogEntry>;
  readonly appendToLog: Statement<[number: number, body: string]>;
  readonly trimLog: Statement<[keepFrom: number]>;
  readonly expired: Statement<[SweepRequest], string>;
  readonly anythingToForget: Statement<[SweepRequest], 0 | 1>;
  /** Each returns the versions that it forgot. */
  readonly forgetDeletions: readonly Statement<[SweepRequest], number>[];
  readonly forgetReceipts: Statement<[SweepRequest]>;
}

const OLD_DELETIONS = 'entries WHERE deleted_at < :deletionsBefore';
const SURPLUS_DELETIONS = 'entries WHERE deleted_at IS NOT NULL AND version <= :deletionsThrough';
const OLD_RECEIPTS = 'receipts WHERE stored_at < :receiptsBefore';

export function prepareStatements(db: Database): Statements {
  const column = <Input, Output>(sql: string): Statement<[Input], Output> =>
    db.prepare(sql).pluck() as Statement<[Input], Output>;

  return {
    begin: db.prepare('BEGIN IMMEDIATE'),
    commit: db.prepare('COMMIT'),
    meta: db.prepare('SELECT owner, position, horizon, lease_ms AS leaseMs FROM meta'),
    setLease: db.prepare('UPDATE meta SET lease_ms = ?'),
    raiseHorizon: db.prepare('UPDATE meta SET horizon = max(horizon, ?)'),

    row: db
      .prepare<[number, number, string], StoredRow>(
        `SELECT CASE WHEN length(value) <= ? AND expires_at NOT BETWEEN 1 AND ?
           THEN CAST(value AS TEXT) END, ${DETAILS}
         FROM entries WHERE key = ${BYTES}`,
      )
      .raw(),
    page: db
      .prepare<[string, number], KeyedRow>(
        `SELECT CAST(value AS TEXT), ${DETAILS}, CAST(key AS TEXT)
         FROM entries WHERE +deleted_at IS NULL AND key >= ${BYTES} ORDER BY key LIMIT ?`,
      )
      .raw(),

    receipts: db.prepare(`
      SELECT CAST(client AS TEXT) AS client, highest, settled_below AS settledBelow,
        CAST(body AS TEXT) AS body
      FROM receipts WHERE receipts.client = ${BYTES}`),
    settleReceipts: db.prepare(`DELETE FROM receipts WHERE client = ${BYTES} AND highest < ?`),
    putReceipt: db.prepare(`
      INSERT INTO receipts (client, highest, settled_below, stored_at, body)
      VALUES (${BYTES}, ?, ?, ?, ${BYTES})`),

    log: db.prepare('SELECT number, body FROM log ORDER BY number'),
    appendToLog: db.prepare('INSERT INTO log (number, body) VALUES (?, ?)'),
    trimLog: db.prepare('DELETE FROM log WHERE number < ?'),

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
