import type { Config, StorePlugin } from '@cachetree/core';
import { memoryStore } from '@cachetree/core/internal';

/** A config that is safe to run experiments on, and the plugin for its store. */
export interface Scratch {
  readonly config: Config;
  readonly store: StorePlugin;
  dispose(): Promise<void>;
}

export async function scratchOf(config: Config): Promise<Scratch> {
  return {
    config: { ...config, store: 'memory' },
    store: memoryStore(),
    dispose: () => Promise.resolve(),
  };
}
