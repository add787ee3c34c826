import { realpathSync, statSync } from 'node:fs';
import { alreadyOwned } from '@cachetree/core/internal';
import type Driver from 'better-sqlite3';
import { codeOf } from './error-code.ts';

export interface FileLock {
  /** False once the store's file has been deleted or replaced, after which commits would be lost. */
  coversFile(): boolean;
  release(): void;
}

/**
 * Holds an exclusive transaction on an empty database beside the store. That is a lock in the
 * kernel, which a stopped process keeps and a killed one loses, and it leaves the store readable.
 */
export function lockFile(Database: typeof Driver, path: string): FileLock {
  const inode = inodeOf(path);
  const lock = new Database(`${realpathSync(path)}-lock`, { timeout: 0 });
  try {
    lock.pragma('journal_mode = MEMORY');
    lock.exec('BEGIN EXCLUSIVE');
  } catch (error) {
    lock.close();
    throw codeOf(error) === 'SQLITE_BUSY' ? alreadyOwned(path) : error;
  }
  return { coversFile: () => inodeOf(path) === inode, release: () => lock.close() };
}

function inodeOf(path: string): bigint | undefined {
  return statSync(path, { bigint: true, throwIfNoEntry: false })?.ino;
}
