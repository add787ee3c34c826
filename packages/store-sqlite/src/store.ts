import type {
  CommitGroup,
  CommitResult,
  Loaded,
  LogEntry,
  OpenedStore,
  Row,
  Store,
  SweepRequest,
  Swept,
  Wanted,
} from '@cachetree/core';
import { CachetreeError } from '@cachetree/core';
import { ANY_TAG, messageOf, ownershipLost, positionAfterLoss } from '@cachetree/core/internal';
import type { Database } from './database.ts';
import { SqliteCatalog } from './catalog.ts';
import { codeOf } from './error-code.ts';
import type { FileLock } from './lock.ts';
import type { Log } from './log.ts';
import type { Pulse } from './pulse.ts';
import { KEY, rowOf, VALUE_BYTES } from './rows.ts';
import { TOUCH } from './schema.ts';
import { prepareStatements, type Statements } from './statements.ts';

/** Failures that come before the log holds a whole transaction. A failed fsync is not one. */
const CANNOT_WRITE = /^SQLITE_(FULL|IOERR_WRITE|READONLY.*|BUSY.*)$/;

interface Tenure {
  /** Written to `meta` on opening. It fences this owner out even if its lock file is deleted. */
  readonly owner: string;
  readonly lock: FileLock;
  readonly log: Log;
  readonly pulse: Pulse | undefined;
}

export class SqliteStore implements Store {
  readonly boundsBytes = true;
  readonly catalog: SqliteCatalog;
  readonly log: readonly LogEntry[];
  private readonly sql: Statements;

  constructor(
    private readonly db: Database,
    readonly opened: OpenedStore,
    private readonly tenure: Tenure,
  ) {
    this.sql = prepareStatements(db);
    this.catalog = new SqliteCatalog(db, this.read.bind(this));
    this.log = this.sql.log.all();
  }

  async confirm(leaseMs: number): Promise<void> {
    const wholeMs = Math.ceil(leaseMs);
    this.tenure.pulse?.beat();
    if (this.checkOwnership().leaseMs === wholeMs) return;
    await this.mustWrite(() => this.sql.setLease.run(wholeMs));
  }

  async load(
    keys: readonly string[],
    clients: readonly string[],
    wanted?: Wanted,
  ): Promise<Loaded> {
    return this.read(() => ({
      rows: keys.map((key, index) => this.row(key, wanted?.bytes[index], wanted?.now)),
      receipts: [...new Set(clients)].flatMap((client) => this.sql.receipts.all(client)),
    }));
  }

  async commit(group: CommitGroup): Promise<CommitResult> {
    let { size } = this.catalog;
    const result = await this.write(() => {
      size = this.catalog.write(group);
      for (const { client, highest, settledBelow, body } of group.receipts) {
        this.sql.settleReceipts.run(client, settledBelow);
        this.sql.putReceipt.run(client, highest, settledBelow, group.at, body);
      }
      const { logged } = group;
      if (logged?.keepFrom !== undefined) this.sql.trimLog.run(logged.keepFrom);
      if (logged) this.sql.appendToLog.run(logged.number, logged.body);
    });
    if (result.committed) this.catalog.size = size;
    return result;
  }

  async sweep(request: SweepRequest): Promise<Swept> {
    const isDue = (): boolean => this.sql.anythingToForget.get(request) === 1;
    const hasMore = isDue() && (await this.write(() => this.forget(request))).committed && isDue();
    const { horizon } = this.checkOwnership();
    return { expired: this.sql.expired.all(request), horizon, ...(hasMore && { hasMore }) };
  }

  async scan(after: string | undefined, limit: number, bytes = Infinity): Promise<Row[]> {
    return this.read(() => {
      const page: Row[] = [];
      let pageBytes = 0;
      // In the order of bytes, a key's successor is that key and a NUL.
      for (const stored of this.sql.page.iterate(after === undefined ? '' : `${after}\0`, limit)) {
        page.push(rowOf(stored[KEY], stored));
        pageBytes += stored[VALUE_BYTES] ?? 0;
        if (pageBytes >= bytes) break;
      }
      return page;
    });
  }

  async restore(): Promise<number> {
    const at = Date.now();
    const position = positionAfterLoss(this.checkOwnership().position, at);
    await this.mustWrite(() => {
      const marks = [{ scope: ANY_TAG, version: position }];
      this.catalog.write({ rows: [], receipts: [], position, at, marks });
      this.sql.raiseHorizon.run(position);
      this.sql.trimLog.run(Infinity);
    });
    return position;
  }

  async close(): Promise<void> {
    await this.tenure.log.close();
    this.tenure.pulse?.stop();
    this.tenure.lock.release();
  }

  private row(key: string, wantedBytes = Infinity, now = 0): Row | undefined {
    const stored = this.sql.row.get(wantedBytes, now, key);
    return stored && rowOf(key, stored);
  }

  private forget(request: SweepRequest): void {
    const versions = this.sql.forgetDeletions.flatMap((statement) => statement.all(request));
    this.sql.raiseHorizon.run(Math.max(0, ...versions));
    this.sql.forgetReceipts.run(request);
  }

  checkOwnership(): OpenedStore {
    const meta = this.sql.meta.get();
    if (meta?.owner !== this.tenure.owner || !this.tenure.lock.coversFile()) {
      throw ownershipLost(this.db.name);
    }
    return meta;
  }

  /** One transaction gives the check and the reads the same snapshot, and takes one file lock. */
  private read<Result>(reads: () => Result): Result {
    this.db.exec('BEGIN');
    try {
      this.checkOwnership();
      return reads();
    } finally {
      this.rollBack();
    }
  }

  private write(changes: () => void): Promise<CommitResult> {
    return this.tenure.log.append(() => this.transact(changes));
  }

  async mustWrite(changes: () => void): Promise<void> {
    const result = await this.write(changes);
    if (!result.committed) throw new CachetreeError('UNAVAILABLE', result.reason);
  }

  private transact(changes: () => void): CommitResult {
    try {
      this.sql.begin.run();
      this.checkOwnership();
      changes();
      // Under the write lock, so that no standby gets in between a long commit and its beat.
      this.tenure.pulse?.beat();
      this.sql.commit.run();
      return { committed: true };
    } catch (error) {
      this.rollBack();
      const code = codeOf(error);
      if (!CANNOT_WRITE.test(code)) throw error;
      this.checkOwnership();
      if (!code.startsWith('SQLITE_BUSY')) this.overwriteFailedFrames();
      return { committed: false, reason: `Cannot write to ${this.db.name}: ${messageOf(error)}` };
    }
  }

  private rollBack(): void {
    if (this.db.inTransaction) this.db.exec('ROLLBACK');
  }

  /**
   * The log is reused, so old bytes can complete a half-written last frame, and recovery would then
   * commit what was reported as not written. A commit of one page overwrites the first frame. If
   * even that cannot be written, the failed transaction never reached its last.
   */
  private overwriteFailedFrames(): void {
    try {
      this.db.exec(TOUCH);
    } catch (error) {
      if (!CANNOT_WRITE.test(codeOf(error))) throw error;
    }
  }
}
