import { fork } from 'node:child_process';
import { once } from 'node:events';
import { chmodSync, mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { parseConfig, type CommitGroup, type Store } from '@cachetree/core';
import { onTestFinished } from 'vitest';
import { loadDriver } from '../src/driver.ts';
import { sqlite } from '../src/index.ts';

/** The store's own driver, since a second SQLite in this process would not see its locks. */
export const Database = await loadDriver(parseConfig({}));

/** A path in a folder that is removed when the test ends. */
export function scratchPath() {
  const folder = mkdtempSync(join(tmpdir(), 'cachetree-sqlite-'));
  chmodSync(folder, 0o777);
  onTestFinished(() => rmSync(folder, { recursive: true }));
  return join(folder, 'store.db');
}

export function databaseWith(sql: string) {
  const path = scratchPath();
  new Database(path).exec(sql).close();
  return path;
}

export async function open(path: string) {
  const store = await sqlite().open(parseConfig({ store: `sqlite:${path}` }));
  onTestFinished(() => store.close());
  return store;
}

export function write(version: number, value: string | null = 'v', key = 'a'): CommitGroup {
  return { rows: [{ key, value, version, expiresAt: 0 }], receipts: [], position: version, at: 1 };
}

/** A sweep that forgets nothing, and so only moves the journal to the tables. */
export function fold(store: Store, now = 0) {
  return store.sweep({ now, limit: 9, deletionsBefore: 0, deletionsThrough: 0, receiptsBefore: 0 });
}

export function forkOwner(execPath = process.execPath) {
  const child = fork(fileURLToPath(new URL('owner-process.ts', import.meta.url)), {
    execPath,
    execArgv: ['--import', 'tsx'],
    cwd: fileURLToPath(new URL('../../..', import.meta.url)),
  });
  const exited = once(child, 'exit');
  async function kill() {
    child.kill('SIGKILL');
    await exited;
  }
  onTestFinished(kill);

  async function call(method: string, input?: unknown) {
    child.send([method, input]);
    const [{ result, error }] = await once(child, 'message');
    if (error) throw Object.assign(new Error(), error);
    return result;
  }
  return { child, call, kill };
}
