import type { StorePlugin } from '@cachetree/core';
import { openStore } from './open.ts';
import { Session } from './session.ts';
import { standBy } from './waiting.ts';

/** The store for `store: postgres://...`. */
export function postgres(): StorePlugin {
  return {
    kind: 'store',
    name: 'postgres',
    open: openStore,
    standBy: async (config, waiting) => standBy(await Session.create(config), config, waiting),
  };
}
