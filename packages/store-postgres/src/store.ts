import type {
  CommitGroup,
  CommitResult,
  Loaded,
  LogEntry,
  OpenedStore,
  Outbox,
  Receipt,
  Row,
  Store,
  SweepRequest,
  Swept,
  Wanted,
} from '@cachetree/core';
import { ANY_TAG, ownershipLost, SWEEP_STEP } from '@cachetree/core/internal';
import { PostgresCatalog, type OpenedCatalog } from './catalog.ts';
import { MARK } from './catalog-statements.ts';
import { CAUTIOUS_PART_ROWS, PART_ROWS, partsOf } from './commit-parts.ts';
import { OutboxReader } from './outbox.ts';
import { receiptIn, rowOf, sizeIn, type StoredRow, type StoredSize } from './rows.ts';
import { SessionError, type Session } from './session.ts';
import { followStricterCommits } from './settings.ts';
import * as sql from './statements.ts';
import { jump, type Tenure } from './timeline.ts';
import { byteaArray, numberArray, textOf } from './wire.ts';

const TIMED_OUT = '57014';

type SweepStep = Readonly<Record<'horizon' | 'forgotten', string>>;

/** What an outer join gives the owner when there is nothing to find. */
interface NoRow {
  readonly key: null;
}

export class PostgresStore implements Store {
  readonly boundsBytes = true;
  readonly catalog: PostgresCatalog;
  private readonly outbox = new OutboxReader(this.asOwner.bind(this));
  private partRows = PART_ROWS;

  constructor(
    private readonly session: Session,
    readonly opened: OpenedStore,
    catalog: OpenedCatalog,
    readonly log: readonly LogEntry[],
    private readonly tenure: Tenure,
  ) {
    this.catalog = new PostgresCatalog(catalog, this.find.bind(this));
  }

  async confirm(leaseMs: number): Promise<void> {
    const wholeMs = Math.ceil(leaseMs);
    const [meta] = await this.asOwner<{ lease_ms: string }>(sql.CHECK);
    await followStricterCommits(this.session);
    if (Number(meta.lease_ms) !== wholeMs) await this.asOwner(sql.SET_LEASE, [wholeMs]);
  }

  readOutbox(limits: { readonly entries: number; readonly bytes: number }): Promise<Outbox> {
    return this.outbox.read(limits);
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
    for (const stored of await this.find<StoredRow>(sql.LOAD, values)) {
      const row = rowOf(stored);
      if (stored.kind === 'row') rows.set(row.key, row);
      else receipts.push(receiptIn(row));
    }
    return { rows: keys.map((key) => rows.get(key)), receipts };
  }

  async commit(group: CommitGroup): Promise<CommitResult> {
    const parts = partsOf(group, this.partRows);
    const several = parts.length > 1;
    try {
      if (several) await this.session.query('BEGIN');
      let { size } = this.catalog;
      for (const [statement, values] of parts) {
        const [meta] = await this.asOwner<StoredSize>(statement, values);
        if (statement === sql.COMMIT) size = sizeIn(meta);
      }
      if (several) await this.session.query('COMMIT');
      this.catalog.size = size;
      if (group.drained) this.outbox.noteDrained(group.drained);
      return { committed: true };
    } catch (error) {
      if (several) await this.session.query('ROLLBACK');
      if (error instanceof SessionError && error.sqlState === TIMED_OUT) {
        this.partRows = CAUTIOUS_PART_ROWS;
      }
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
    return (await this.find<StoredRow>(sql.SCAN, [first, limit, Math.max(bytes, 1)])).map(rowOf);
  }

  async restore(): Promise<number> {
    await this.session.query('BEGIN');
    const position = await jump(this.session, this.tenure);
    await this.asOwner(MARK, [byteaArray([ANY_TAG]), numberArray([position]), byteaArray([])]);
    await this.session.query('COMMIT');
    return position;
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

  async asOwner<Result extends object>(
    statement: sql.Statement,
    values: unknown[] = [],
  ): Promise<[Result, ...Result[]]> {
    const results = await this.session.query<Result>(statement, [this.tenure.owner, ...values]);
    if (results.length === 0) throw ownershipLost(this.tenure.place);
    return results as [Result, ...Result[]];
  }

  private async find<Found extends { key: string }>(
    statement: sql.Statement,
    values: unknown[],
  ): Promise<Found[]> {
    const results = await this.asOwner<Found | NoRow>(statement, values);
    return results.filter((result): result is Found => result.key !== null);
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
