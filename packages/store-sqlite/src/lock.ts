import { existsSync, realpathSync, rmSync, statSync } from 'node:fs';
import { alreadyOwned } from '@cachetree/core/internal';
import type { Database, Driver } from './database.ts';
import { isBusy } from './error-code.ts';

export interface FileLock {
  /** False once the store's file has been deleted or replaced, after which commits would be lost. */
  coversFile(): boolean;
  /** False once a standby has broken it. */
  isIntact(): boolean;
  release(): void;
}

/**
 * Holds an exclusive transaction on an empty database beside the store. That is a lock in the
 * kernel, which a stopped process keeps and a killed one loses, and it leaves the store readable.
 */
export function lockFile(Database: Driver, path: string): FileLock {
  const inode = inodeOf(path);
  const file = lockOf(path);
  const found = inodeOf(file);
  const lock = new Database(file, { timeout: 0 });
  const locked = found ?? inodeOf(file);
  try {
    hold(lock);
  } catch (error) {
    // It may have met no more than a look, or a rival that failed too.
    throw isBusy(error) && isHeld(Database, file) ? alreadyOwned(path) : error;
  }
  return {
    coversFile: () => inodeOf(path) === inode,
    isIntact: () => inodeOf(file) === locked,
    release: () => lock.close(),
  };
}

/** Locks an empty database until it is closed, or closes it and throws. */
export function hold(lock: Database): void {
  try {
    lock.exec('PRAGMA journal_mode = MEMORY');
    lock.exec('BEGIN EXCLUSIVE');
  } catch (error) {
    lock.close();
    throw error;
  }
}

/**
 * It only reads, so two who look do not take each other for the holder. Only SQLite may open such a
 * file: closing it any other way drops the locks of the whole process.
 */
export function isHeld(Database: Driver, file: string): boolean {
  let lock: Database | undefined;
  try {
    lock = new Database(file, { readonly: true, timeout: 0 });
    lock.exec('PRAGMA user_version');
    return false;
  } catch (error) {
    // Any other trouble is for an opening to explain.
    return isBusy(error);
  } finally {
    lock?.close();
  }
}

export function isLocked(Database: Driver, path: string): boolean {
  return existsSync(path) && isHeld(Database, lockOf(path));
}

/** Leaves its holder with a lock on a file that nobody else can find. */
export function breakLock(path: string): void {
  rmSync(lockOf(path), { force: true });
}

function lockOf(path: string): string {
  return `${realpathSync(path)}-lock`;
}

export function inodeOf(path: string): bigint | undefined {
  return statSync(path, { bigint: true, throwIfNoEntry: false })?.ino;
}
