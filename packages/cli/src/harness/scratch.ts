import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import type { Config, Store, StorePlugin } from '@cachetree/core';
import { messageOf, storeOf } from '@cachetree/core/internal';
import { postgres } from '@cachetree/store-postgres';
import { createScratchSchema, isOnThisHost } from '@cachetree/store-postgres/internal';
import { sqlite } from '@cachetree/store-sqlite';
import type { VirtualClock } from '@cachetree/transport-memory';
import { UsageError } from '../exit.ts';
import { evenIfInterrupted } from './interrupt.ts';

/** A config that is safe to run experiments on, and the plugin for its store. */
export interface Scratch {
  readonly config: Config;
  readonly store: StorePlugin;
  /** Where the store's files are, if it has any. */
  readonly folder?: string;
  dispose(): Promise<void>;
}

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

/** A store whose real I/O takes no virtual time, so that a seed still replays a run. */
export function inNoTime(plugin: StorePlugin, { standStill }: VirtualClock): StorePlugin {
  if (plugin.name === 'memory') return plugin;
  const wrap = (store: Store): Store => ({
    opened: store.opened,
    boundsBytes: store.boundsBytes,
    confirm: (leaseMs) => standStill(store.confirm(leaseMs)),
    load: (...request) => standStill(store.load(...request)),
    commit: (group) => standStill(store.commit(group)),
    sweep: (request) => standStill(store.sweep(request)),
    scan: (...request) => standStill(store.scan(...request)),
    close: () => standStill(store.close()),
  });
  return { ...plugin, open: async (config) => wrap(await standStill(plugin.open(config))) };
}

function withStore(config: Config, store: string): Config {
  return Object.defineProperty({ ...config, store }, 'file', { value: config.file });
}
