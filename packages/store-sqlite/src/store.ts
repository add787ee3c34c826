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
import { GroupWriter, type Afterwards } from './group-writer.ts';
import { Journal } from './journal.ts';
import type { FileLock } from './lock.ts';
import type { Log } from './log.ts';
import { asStored, byKey, unreplaced } from './overlay.ts';
import type { Pulse } from './pulse.ts';
import { rowOf, rowsOf } from './rows.ts';
import { TOUCH } from './schema.ts';
import { prepareStatements, type Statements } from './statements.ts';

/** Failures that come before the log holds a whole transaction. A failed fsync is not one. */
const CANNOT_WRITE = /^SQLITE_(FULL|IOERR_WRITE|READONLY.*|BUSY.*)$/;

type Changes = () => Afterwards | undefined;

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
  readonly opened: OpenedStore;
  private readonly sql: Statements;
  private readonly journal: Journal;
  private readonly groups: GroupWriter;

  constructor(
    private readonly db: Database,
    private readonly tenure: Tenure,
  ) {
    this.sql = prepareStatements(db);
    this.journal = new Journal(db);
    this.catalog = new SqliteCatalog(db, this.read.bind(this), this.journal.rows);
    this.groups = new GroupWriter(this.sql, this.catalog, this.journal);
    const { horizon, leaseMs } = this.checkOwnership();
    this.opened = { position: this.position, horizon, leaseMs };
    this.log = this.journal.logAfter(this.sql.log.all());
  }

  async confirm(leaseMs: number): Promise<void> {
    const wholeMs = Math.ceil(leaseMs);
    this.tenure.pulse?.beat();
    if (this.checkOwnership().leaseMs === wholeMs) return;
    await this.mustWrite(() => void this.sql.setLease.run(wholeMs));
  }

  async load(
    keys: readonly string[],
    clients: readonly string[],
    wanted?: Wanted,
  ): Promise<Loaded> {
    return this.read(() => ({
      rows: keys.map((key, index) => this.row(key, wanted?.bytes[index], wanted?.now)),
      receipts: [...new Set(clients)].flatMap((client) =>
        this.journal.receiptsOf(client, this.sql.receipts.all(client)),
      ),
    }));
  }

  async commit(group: CommitGroup): Promise<CommitResult> {
    return this.write(() => this.groups.write(group));
  }

  async sweep(request: SweepRequest): Promise<Swept> {
    const isDue = (): boolean => this.sql.anythingToForget.get(request) === 1;
    const tidy = (): Afterwards => {
      const afterwards = this.groups.fold();
      this.forget(request);
      return afterwards;
    };
    const isToWrite = this.journal.groups.length > 0 || isDue();
    const hasMore = isToWrite && (await this.write(tidy)).committed && isDue();
    const { horizon } = this.checkOwnership();
    return { expired: this.expired(request), horizon, ...(hasMore && { hasMore }) };
  }

  async scan(after: string | undefined, limit: number, bytes = Infinity): Promise<Row[]> {
    return this.read(() => {
      const page: Row[] = [];
      let pageBytes = 0;
      // In the order of bytes, a key's successor is that key and a NUL.
      const from = after === undefined ? '' : `${after}\0`;
      const stored = rowsOf(() => this.sql.page.iterate(from, limit));
      const range = { prefix: '', from, limit, wantedBytes: Infinity };
      for (const row of byKey(stored, this.journal.rows, range)) {
        page.push(row);
        pageBytes += Buffer.byteLength(row.value ?? '');
        if (pageBytes >= bytes) break;
      }
      return page;
    });
  }

  async restore(): Promise<number> {
    const at = Date.now();
    const position = positionAfterLoss(this.position, at);
    await this.mustWrite(() => {
      const marks = [{ scope: ANY_TAG, version: position }];
      const afterwards = this.groups.fold({ rows: [], receipts: [], position, at, marks });
      this.sql.raiseHorizon.run(position);
      this.sql.trimLog.run(Infinity);
      return afterwards;
    });
    return position;
  }

  async close(): Promise<void> {
    // Only for whoever reads the tables. The next owner would find it all the same.
    if (this.journal.groups.length > 0)
      await this.write(() => this.groups.fold()).catch(() => undefined);
    await this.tenure.log.close();
    this.tenure.pulse?.stop();
    this.tenure.lock.release();
  }

  private get position(): number {
    return (this.journal.groups.at(-1) ?? this.checkOwnership()).position;
  }

  private row(key: string, wantedBytes = Infinity, now = 0): Row | undefined {
    const journalled = this.journal.rows.get(key);
    if (journalled) return asStored(journalled, wantedBytes, now);
    const stored = this.sql.row.get(wantedBytes, now, key);
    return stored && rowOf(key, stored);
  }

  /** Those in a journal that could not be folded are left out: nor could they be deleted. */
  private expired(request: SweepRequest): string[] {
    const search = (limit: number): string[] => this.sql.expired.all({ ...request, limit });
    return unreplaced(search, (key) => key, this.journal.rows, request.limit);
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

  private write(changes: Changes): Promise<CommitResult> {
    return this.tenure.log.append(() => this.transact(changes));
  }

  async mustWrite(changes: Changes): Promise<void> {
    const result = await this.write(changes);
    if (!result.committed) throw new CachetreeError('UNAVAILABLE', result.reason);
  }

  private transact(changes: Changes): CommitResult {
    try {
      this.sql.begin.run();
      this.checkOwnership();
      const afterwards = changes();
      // Under the write lock, so that no standby gets in between a long commit and its beat.
      this.tenure.pulse?.beat();
      this.sql.commit.run();
      afterwards?.();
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
