import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import type { Config, Plugin, StorePlugin } from '@cachetree/core';
import { amended, messageOf, printable, redactSecrets, storeOf } from '@cachetree/core/internal';
import { createScratchSchema, isOnThisHost } from '@cachetree/store-postgres/internal';
import { sqlite } from '@cachetree/store-sqlite';
import type { Backends, Scratch } from '@cachetree/testkit/internal';
import { UsageError } from '../terminal/exit.ts';
import { evenIfInterrupted } from './interrupt.ts';
import { BUILT_IN, pluginsFor, type PluginFlags } from './plugins.ts';

/** A simulation makes a scratch store for each seed, and need say this only once. */
let lastReason: string | undefined;

/** What the command line's experiments can run on. */
export async function backendsFor(config: Config, flags: PluginFlags): Promise<Backends> {
  const plugins = await pluginsFor(config, flags, { needsStore: true });
  return {
    transports: plugins.filter((plugin) => plugin.kind === 'transport'),
    scratchOf: (config) => scratchOf(config, plugins),
  };
}

/** An empty store of the configured kind. The configured store itself is never opened. */
async function scratchOf(config: Config, plugins: readonly Plugin[]): Promise<Scratch> {
  const store = storeOf(config, { plugins });
  if (plugins.includes(store) && !BUILT_IN.includes(store)) return pluginScratch(config, store);
  if (store.name === 'memory') return { config, store, dispose: () => Promise.resolve() };
  if (store.name === 'sqlite') return scratchSqlite(config);
  if (!(await isOnThisHost(config))) {
    return scratchSqlite(config, 'the configured PostgreSQL is on another host');
  }
  const { url, drop } = await createScratchSchema(config);
  return { config: amended(config, { store: url }), store, dispose: evenIfInterrupted(drop) };
}

/** Only the plugin knows what its `store` text means, and so where it is safe to write. */
async function pluginScratch(config: Config, store: StorePlugin): Promise<Scratch> {
  const plugin = `the store plugin "${printable(store.name)}"`;
  if (!store.scratch) {
    return scratchSqlite(config, `${plugin} has no scratch(), and its real store is left alone`);
  }
  try {
    const made = await store.scratch(config);
    if (made.store === config.store) throw new Error('it named the configured one');
    const dispose = evenIfInterrupted(async () => made.dispose());
    return { config: amended(config, { store: made.store }), store, dispose };
  } catch (error) {
    throw new UsageError(`${plugin} made no scratch store: ${redactSecrets(messageOf(error))}`);
  }
}

/** `reason` tells the user why this stands in for another kind of store. */
export function scratchSqlite(config: Config, reason?: string): Scratch {
  if (reason && reason !== lastReason) {
    process.stderr.write(`note: using a scratch SQLite file, because ${(lastReason = reason)}\n`);
  }
  const { folder, dispose } = scratchFolder();
  const url = `sqlite:${join(folder, 'scratch.db')}`;
  return { config: amended(config, { store: url }), store: sqlite(), folder, dispose };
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
