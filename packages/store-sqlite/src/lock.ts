import { realpathSync, rmSync, statSync } from 'node:fs';
import { alreadyOwned } from '@cachetree/core/internal';
import type Driver from 'better-sqlite3';
import { codeOf } from './error-code.ts';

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
export function lockFile(Database: typeof Driver, path: string): FileLock {
  const inode = inodeOf(path);
  const file = lockOf(path);
  const found = inodeOf(file);
  const lock = new Database(file, { timeout: 0 });
  const locked = found ?? inodeOf(file);
  try {
    lock.pragma('journal_mode = MEMORY');
    lock.exec('BEGIN EXCLUSIVE');
  } catch (error) {
    lock.close();
    throw codeOf(error) === 'SQLITE_BUSY' ? alreadyOwned(path) : error;
  }
  return {
    coversFile: () => inodeOf(path) === inode,
    isIntact: () => inodeOf(file) === locked,
    release: () => lock.close(),
  };
}

/** Leaves its holder with a lock on a file that nobody else can find. */
export function breakLock(path: string): void {
  rmSync(lockOf(path), { force: true });
}

function lockOf(path: string): string {
  return `${realpathSync(path)}-lock`;
}

function inodeOf(path: string): bigint | undefined {
  return statSync(path, { bigint: true, throwIfNoEntry: false })?.ino;
}
