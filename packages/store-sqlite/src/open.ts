import { randomUUID } from 'node:crypto';
import { accessSync, constants, mkdirSync, statSync } from 'node:fs';
import { dirname, resolve } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { CachetreeError, invalidConfig } from '@cachetree/core';
import type { Config } from '@cachetree/core';
import { alreadyOwned, messageOf, notOurStore } from '@cachetree/core/internal';
import type { Database, Driver } from './database.ts';
import { loadDriver } from './driver.ts';
import { codeOf, isBusy } from './error-code.ts';
import { breakLock, isLocked, lockFile, type FileLock } from './lock.ts';
import { Log } from './log.ts';
import { clearMeetingPlace } from './meeting-place.ts';
import { readPulse, startPulse, type Pulse } from './pulse.ts';
import { ensureSchema, identify } from './schema.ts';
import { SqliteStore } from './store.ts';

/** Waiting for another program's write blocks the event loop, so it is kept short. */
const BUSY_TIMEOUT_MS = 50;

/** Candidates that start together get in each other's way, for no more than a moment each. */
const OPENING_TRIES = 60;
const LONGEST_PAUSE_MS = 50;

/** The codes that a retry cannot cure: a file where a folder must be, or a damaged database. */
const PERMANENT = /^(EEXIST|ENOTDIR|ENAMETOOLONG|ELOOP|SQLITE_(ERROR|CORRUPT.*))$/;

export async function openStore(config: Config): Promise<SqliteStore> {
  const path = pathOf(config);
  const Database = await loadDriver(config);
  for (let tries = 1; ; tries++) {
    try {
      return await takeOver(config, path, Database);
    } catch (error) {
      if (!isBusy(error)) throw error;
      if (isLocked(Database, path)) throw alreadyOwned(path);
      if (tries === OPENING_TRIES) throw error;
    }
    await sleep(Math.random() * LONGEST_PAUSE_MS);
  }
}

/** With `silence`, it takes the store from an owner whose pulse still reads so. */
export async function takeOver(
  config: Config,
  path: string,
  Database: Driver,
  silence?: string,
): Promise<SqliteStore> {
  let db: Database | undefined;
  let lock: FileLock | undefined;
  let log: Log | undefined;
  let pulse: Pulse | undefined;
  try {
    mkdirSync(dirname(path), { recursive: true });
    checkFile(config, path);
    db = new Database(path, { timeout: silence ? 0 : BUSY_TIMEOUT_MS });
    identify(db, config); // First, so that a stranger's file gets no lock file and no WAL.
    if (!silence) lock = lockFile(Database, path);
    db.exec('PRAGMA journal_mode = WAL');
    db.exec('PRAGMA synchronous = FULL');
    db.exec('PRAGMA fullfsync = ON'); // On macOS, a plain fsync stops at the drive's cache.
    db.exec('PRAGMA cache_size = -16000'); // In KiB. The drivers' defaults differ.
    db.exec('PRAGMA temp_store = MEMORY'); // A statement of many rows keeps a journal of its own.

    // The write lock shuts out the owner's commits, and every other candidate.
    db.exec('BEGIN IMMEDIATE');
    if (silence && readPulse(path) === silence) {
      clearMeetingPlace(path);
      breakLock(path);
    }
    lock ??= lockFile(Database, path);
    if (!lock.isIntact()) throw alreadyOwned(path);
    clearMeetingPlace(path);
    log = new Log(db);
    const owner = randomUUID();
    claim(db, config, owner);
    pulse = startPulse(config, path, owner);
    db.exec('COMMIT');

    db.exec(`PRAGMA busy_timeout = ${BUSY_TIMEOUT_MS}`);
    return new SqliteStore(db, { owner, lock, log, pulse });
  } catch (error) {
    if (db?.inTransaction) db.exec('ROLLBACK');
    await log?.close();
    db?.close();
    pulse?.stop();
    lock?.release();
    throw explain(error, config, path);
  }
}

export function pathOf(config: Config): string {
  const path = config.store.slice('sqlite:'.length);
  if (!path) throw invalidConfig(config, 'store', 'needs a path, as in sqlite:data/cachetree.db');
  return resolve(path);
}

export function checkFile(config: Config, path: string): void {
  const file = statSync(path, { throwIfNoEntry: false });
  if (!file) return;
  if (!file.isFile()) throw notOurStore(config, path, 'it is not a file');
  // SQLite takes a file of one byte for an empty one, and would overwrite it.
  if (file.size === 1) throw notOurStore(config, path, 'it is not a SQLite database');
  // SQLite would open it read-only, and leave read-only files beside it that outlast the cause.
  accessSync(path, constants.R_OK | constants.W_OK);
}

function claim(db: Database, config: Config, owner: string): void {
  ensureSchema(db, config);
  const claimed = db.prepare('UPDATE meta SET owner = ? RETURNING id').get(owner);
  if (!claimed) throw notOurStore(config, db.name, 'its meta table is empty');
}

export function explain(error: unknown, config: Config, path: string): CachetreeError {
  if (error instanceof CachetreeError) return error;
  const code = codeOf(error);
  if (code === 'SQLITE_NOTADB') return notOurStore(config, path, 'it is not a SQLite database');
  const problem = `open ${path}: ${messageOf(error)}`;
  return PERMANENT.test(code)
    ? invalidConfig(config, 'store', `cannot ${problem}`)
    : new CachetreeError('UNAVAILABLE', `Cannot ${problem}`, { cause: error });
}
