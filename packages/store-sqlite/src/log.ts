import { closeSync, fsync, openSync, realpathSync, statSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { promisify } from 'node:util';
import type { Database } from './database.ts';
import { Checkpointer } from './checkpointer.ts';

/** Up to this size, a commit copies the log into the database itself, as is SQLite's default. */
const SWOLLEN_BYTES = 32 * 2 ** 20;
const CHECKPOINT_PAGES = 1000;

/** Writes wait during a cut, which takes longer the more it frees. */
const CUT_BYTES = 32 * 2 ** 20;
const RETRY_MS = 100;

/**
 * The write-ahead log, which grows for as long as a reader such as a backup is at work. Copying and
 * cutting it afterwards can take seconds, so another thread does both.
 */
export class Log {
  private readonly file: string;
  private shrinking: Promise<void> | undefined;
  private cutting: Promise<unknown> | undefined;
  private canUseThread = true;
  private readonly closing = new AbortController();

  constructor(private readonly db: Database) {
    this.file = `${realpathSync(db.name)}-wal`;
    this.shrinkIfSwollen();
  }

  /** Every transaction that writes goes through here. */
  async append<Result>(transaction: () => Result): Promise<Result> {
    while (this.cutting) await this.cutting;
    if (this.shrinking) return this.syncedAside(transaction);
    const result = transaction();
    this.shrinkIfSwollen();
    return result;
  }

  /** Closes the database too. */
  async close(): Promise<void> {
    this.closing.abort();
    await this.shrinking;
    this.db.close();
  }

  private get bytes(): number {
    return statSync(this.file, { throwIfNoEntry: false })?.size ?? 0;
  }

  /** The copy keeps the disk busy, so even a small commit's fsync is too slow for the event loop. */
  private async syncedAside<Result>(transaction: () => Result): Promise<Result> {
    // SQLite holds no lock on this file, so closing it drops none.
    const descriptor = openSync(this.file, 'r+');
    try {
      const result = this.unsynced(transaction);
      await promisify(fsync)(descriptor);
      return result;
    } finally {
      closeSync(descriptor);
    }
  }

  private unsynced<Result>(transaction: () => Result): Result {
    this.db.exec('PRAGMA synchronous = NORMAL');
    try {
      return transaction();
    } finally {
      this.db.exec('PRAGMA synchronous = FULL');
    }
  }

  private shrinkIfSwollen(): void {
    if (this.shrinking || !this.canUseThread || this.bytes <= SWOLLEN_BYTES) return;
    this.db.exec('PRAGMA wal_autocheckpoint = 0');
    this.shrinking = this.shrink()
      .catch(() => void (this.canUseThread = false))
      .then(() => {
        this.shrinking = undefined;
        if (!this.db.open) return;
        this.db.exec(`PRAGMA wal_autocheckpoint = ${CHECKPOINT_PAGES}`);
        // A commit that blocks is better than a log that never shrinks.
        if (!this.canUseThread) this.db.exec(`PRAGMA journal_size_limit = ${SWOLLEN_BYTES}`);
      });
  }

  private async shrink(): Promise<void> {
    const { signal } = this.closing;
    const thread = new Checkpointer(this.db);
    try {
      for (
        let before = this.bytes;
        before > SWOLLEN_BYTES && !signal.aborted;
        before = this.bytes
      ) {
        if (await thread.copy()) await this.cut(thread, Math.max(this.bytes - CUT_BYTES, 0));
        if (this.bytes >= before)
          await sleep(RETRY_MS, null, { ref: false, signal }).catch(() => null);
      }
      // The last connection to close copies and deletes the log, so that must be the thread's.
      if (signal.aborted) this.db.close();
    } finally {
      await thread.close();
    }
  }

  private async cut(thread: Checkpointer, bytes: number): Promise<void> {
    const cut = thread.cutTo(bytes).finally(() => (this.cutting = undefined));
    this.cutting = cut.catch(() => undefined);
    await cut;
  }
}
