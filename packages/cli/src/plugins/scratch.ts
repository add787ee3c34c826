import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import type { Config } from '@cachetree/core';
import { messageOf, storeOf } from '@cachetree/core/internal';
import { postgres } from '@cachetree/store-postgres';
import { createScratchSchema, isOnThisHost } from '@cachetree/store-postgres/internal';
import { sqlite } from '@cachetree/store-sqlite';
import type { Backends, Scratch } from '@cachetree/testkit/internal';
import { zmq } from '@cachetree/transport-zmq';
import { UsageError } from '../terminal/exit.ts';
import { evenIfInterrupted } from './interrupt.ts';

/** What the command line's experiments can run on. */
export const BACKENDS: Backends = { transports: [zmq()], scratchOf };

/** An empty store of the configured kind. The configured store itself is never opened. */
export async function scratchOf(config: Config): Promise<Scratch> {
  const store = storeOf(config, { plugins: [sqlite(), postgres()] });
  if (store.name === 'memory') return { config, store, dispose: () => Promise.resolve() };
  if (store.name === 'sqlite') return scratchSqlite(config);
  if (!(await isOnThisHost(config))) {
    return scratchSqlite(config, 'the configured PostgreSQL is on another host');
  }
  const { url, drop } = await createScratchSchema(config);
  return { config: withStore(config, url), store, dispose: evenIfInterrupted(drop) };
}

/** `reason` tells the user why this stands in for another kind of store. */
export function scratchSqlite(config: Config, reason?: string): Scratch {
  if (reason) process.stderr.write(`note: using a scratch SQLite file, because ${reason}\n`);
  const { folder, dispose } = scratchFolder();
  const url = `sqlite:${join(folder, 'scratch.db')}`;
  return { config: withStore(config, url), store: sqlite(), folder, dispose };
}

export function scratchFolder(): { folder: string; dispose: () => Promise<void> } {
  try {
    const folder = mkdtempSync(join(tmpdir(), 'cachetree-scratch-'));
    const remove = async (): Promise<void> => rmSync(folder, { recursive: true, force: true });
    return { folder, dispose: evenIfInterrupted(remove) };
  } catch (error) {
    throw new UsageError(`cannot make a temporary folder; check TMPDIR: ${messageOf(error)}`);
  }
}

function withStore(config: Config, store: string): Config {
  return Object.defineProperty({ ...config, store }, 'file', { value: config.file });
}
