import type {
  CommitGroup,
  CommitResult,
  Loaded,
  OpenedStore,
  Receipt,
  Row,
  Store,
  SweepRequest,
  Swept,
  Wanted,
} from '@cachetree/core';
import { ownershipLost, SWEEP_STEP } from '@cachetree/core/internal';
import { parametersOf, partsOf } from './commit-parts.ts';
import { SessionError, type Session } from './session.ts';
import { followStricterCommits } from './settings.ts';
import * as sql from './statements.ts';
import { byteaArray, numberArray, textOf } from './wire.ts';

interface Tenure {
  /** Written to `cachetree_meta` on opening. It fences this owner out even if its lock is lost. */
  readonly owner: string;
  readonly place: string;
}

interface StoredRow {
  readonly kind?: 'row' | 'receipt';
  readonly key: string;
  readonly value: string | null;
  readonly version: string;
  readonly expires_at: string;
  readonly bytes?: string | null;
}

type SweepStep = Readonly<Record<'horizon' | 'forgotten', string>>;

/** What an outer join gives the owner when there is nothing to find. */
interface NoRow {
  readonly key: null;
}

export class PostgresStore implements Store {
  readonly boundsBytes = true;

  constructor(
    private readonly session: Session,
    readonly opened: OpenedStore,
    private readonly tenure: Tenure,
  ) {}

  async confirm(leaseMs: number): Promise<void> {
    const wholeMs = Math.ceil(leaseMs);
    const [meta] = await this.asOwner<{ lease_ms: string }>(sql.CHECK);
    await followStricterCommits(this.session);
    if (Number(meta.lease_ms) !== wholeMs) await this.asOwner(sql.SET_LEASE, [wholeMs]);
  }

  async load(
    keys: readonly string[],
    clients: readonly string[],
    wanted?: Wanted,
  ): Promise<Loaded> {
    const bytes = numberArray(keys.map((_, index) => wanted?.bytes[index] ?? Infinity));
    const values = [byteaArray(keys), bytes, wanted?.now ?? 0, byteaArray(clients)];
    const rows = new Map<string, Row>();
    const receipts: Receipt[] = [];
    for (const stored of await this.find(sql.LOAD, values)) {
      const row = rowOf(stored);
      if (stored.kind === 'row') rows.set(row.key, row);
      else receipts.push(receiptIn(row));
    }
    return { rows: keys.map((key) => rows.get(key)), receipts };
  }

  async commit(group: CommitGroup): Promise<CommitResult> {
    const parts = partsOf(group);
    const several = parts.length > 1;
    try {
      if (several) await this.session.query('BEGIN');
      for (const part of parts) await this.asOwner(sql.COMMIT, parametersOf(part));
      if (several) await this.session.query('COMMIT');
      return { committed: true };
    } catch (error) {
      if (several) await this.session.query('ROLLBACK');
      return { committed: false, reason: await this.certainRefusal(error) };
    }
  }

  async sweep(request: SweepRequest): Promise<Swept> {
    const ages = [request.deletionsBefore, request.deletionsThrough, request.receiptsBefore];
    const survey = await this.asOwner<{ horizon: string; key: string | null; due: 't' | null }>(
      sql.SURVEY,
      [...ages, request.now, request.limit],
    );
    const expired = survey.flatMap(({ key }) => (key === null ? [] : textOf(key)));
    const step = survey[0].due ? await this.forget(ages) : undefined;
    const hasMore = Number(step?.forgotten) >= SWEEP_STEP;
    return { expired, horizon: Number((step ?? survey[0]).horizon), ...(hasMore && { hasMore }) };
  }

  async scan(after: string | undefined, limit: number, bytes = Infinity): Promise<Row[]> {
    // In the order of bytes, a key's successor is that key and a NUL.
    const first = Buffer.from(after === undefined ? '' : `${after}\0`);
    return (await this.find(sql.SCAN, [first, limit, Math.max(bytes, 1)])).map(rowOf);
  }

  close(): Promise<void> {
    return this.session.close();
  }

  /** Resolves to nothing if the server cannot write. */
  private async forget(ages: readonly number[]): Promise<SweepStep | undefined> {
    try {
      return (await this.asOwner<SweepStep>(sql.FORGET, [...ages, SWEEP_STEP]))[0];
    } catch (error) {
      await this.certainRefusal(error);
      return undefined;
    }
  }

  private async asOwner<Result extends object>(
    statement: sql.Statement,
    values: unknown[] = [],
  ): Promise<[Result, ...Result[]]> {
    const results = await this.session.query<Result>(statement, [this.tenure.owner, ...values]);
    if (results.length === 0) throw ownershipLost(this.tenure.place);
    return results as [Result, ...Result[]];
  }

  private async find(statement: sql.Statement, values: unknown[]): Promise<StoredRow[]> {
    const results = await this.asOwner<StoredRow | NoRow>(statement, values);
    return results.filter((result) => result.key !== null);
  }

  /**
   * Returns the reason if the transaction certainly rolled back, and throws if it is in doubt. An
   * error that could follow a commit ends the session, so one that the session survives did not.
   */
  private async certainRefusal(error: unknown): Promise<string> {
    if (!(error instanceof SessionError) || !error.sqlState) throw error;
    await this.asOwner(sql.CHECK).catch(() => Promise.reject(error));
    return error.message;
  }
}

function rowOf({ key, value, version, expires_at, bytes }: StoredRow): Row {
  const row = {
    key: textOf(key),
    value: value === null ? null : textOf(value),
    version: Number(version),
    expiresAt: Number(expires_at),
  };
  return value === null && bytes ? { ...row, value: '', withheldBytes: Number(bytes) } : row;
}

function receiptIn({ key, value, version, expiresAt }: Row): Receipt {
  return { client: key, body: value ?? '', highest: version, settledBelow: expiresAt };
}
