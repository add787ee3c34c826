import { once } from 'node:events';
import { createRequire } from 'node:module';
import { Worker } from 'node:worker_threads';
import type { Database } from './database.ts';
import { NodeDatabase } from './node-database.ts';
import { TOUCH } from './schema.ts';

// It is text, so that a bundle needs no second file. A failure of SQLite is worth another try.
const THREAD = `
  const { parentPort, workerData: { driver, path } } = require('node:worker_threads');
  const db = driver
    ? new (require(driver))(path, { fileMustExist: true, timeout: 0 })
    : new (require('node:sqlite').DatabaseSync)(require('node:url').pathToFileURL(path) + '?mode=rw');
  parentPort.on('message', (sql) => {
    if (sql === null) {
      db.close();
      return parentPort.close();
    }
    try {
      db.exec('PRAGMA synchronous = FULL; PRAGMA fullfsync = ON; PRAGMA wal_checkpoint; ' + sql);
      const { busy, log, checkpointed } = db.prepare('PRAGMA wal_checkpoint').get();
      parentPort.postMessage(!busy && checkpointed === log);
    } catch {
      parentPort.postMessage(false);
    }
  });`;

/** A second connection to the store, on a thread of its own. It takes one call at a time. */
export class Checkpointer {
  private readonly worker: Worker;
  private readonly ended: Promise<unknown>;

  constructor(db: Database) {
    const driver = db instanceof NodeDatabase ? undefined : fileOf(db.constructor);
    const workerData = { driver, path: db.name };
    this.worker = new Worker(THREAD, { eval: true, execArgv: ['--no-warnings'], workerData });
    this.ended = new Promise((resolve) => this.worker.on('error', resolve).on('exit', resolve));
  }

  /** Copies the log into the database while commits go on. False if a reader holds some back. */
  copy(): Promise<boolean> {
    return this.run('');
  }

  /** A write to a fully copied log starts it again, and cuts its file. Nobody else may write. */
  cutTo(bytes: number): Promise<boolean> {
    return this.run(`PRAGMA journal_size_limit = ${bytes}; ${TOUCH}`);
  }

  async close(): Promise<void> {
    this.worker.ref();
    this.worker.postMessage(null);
    await this.ended;
  }

  private async run(sql: string): Promise<boolean> {
    this.worker.ref();
    this.worker.postMessage(sql);
    const [isCopied] = (await once(this.worker, 'message')) as [boolean];
    this.worker.unref(); // A reader may hold the log back for hours.
    return isCopied;
  }
}

/** It must be the very same copy: two SQLites in one process drop each other's file locks. */
function fileOf(driver: unknown): string {
  const modules = Object.values(createRequire(process.execPath).cache);
  const file = modules.find((module) => module?.exports === driver)?.filename;
  if (!file) throw new Error('better-sqlite3 is bundled, so no other thread can load it');
  return file;
}
