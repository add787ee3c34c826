import type { Config, Store, StorePlugin, Transport } from '@cachetree/core';
import { storeOf, through } from '@cachetree/core/internal';
import type { VirtualClock } from '@cachetree/transport-memory';

/** The plugins that a stage is handed. It brings only the memory transport itself. */
export interface Backends {
  readonly transports: readonly Transport[];
  /** An empty store of the configured kind. The configured store itself is never opened. */
  scratchOf(config: Config): Promise<Scratch>;
}

/** A config that is safe to run experiments on, and the plugin for its store. */
export interface Scratch {
  readonly config: Config;
  readonly store: StorePlugin;
  /** Where the store's files are, if it has any. */
  readonly folder?: string;
  dispose(): Promise<void>;
}

export const MEMORY_ONLY: Backends = {
  transports: [],
  scratchOf: async (config) => ({
    config,
    store: storeOf(config, { plugins: [] }),
    dispose: () => Promise.resolve(),
  }),
};

/** A store whose real I/O takes no virtual time, so that a seed still replays a run. */
export function inNoTime(plugin: StorePlugin, { standStill }: VirtualClock): StorePlugin {
  if (plugin.name === 'memory') return plugin;
  const wrap = (store: Store): Store => through(store, (call) => standStill(call()));
  // Its own `standBy` would wait in real time, so a standby tries `open` in turns instead.
  return {
    ...plugin,
    standBy: undefined,
    open: async (config) => wrap(await standStill(plugin.open(config))),
  };
}

/** The same plugin, but each store that it opens or takes over passes through `wrap`. */
export function wrapping(plugin: StorePlugin, wrap: (store: Store) => Store): StorePlugin {
  const standBy = plugin.standBy?.bind(plugin);
  return {
    ...plugin,
    open: async (config) => wrap(await plugin.open(config)),
    standBy: standBy && (async (...request) => wrap(await standBy(...request))),
  };
}
