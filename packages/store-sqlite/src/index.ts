import type { StorePlugin } from '@cachetree/core';
import { openStore } from './open.ts';
import { standBy } from './waiting.ts';

/** The store for `store: sqlite:PATH`. */
export function sqlite(): StorePlugin {
  return { kind: 'store', name: 'sqlite', open: openStore, standBy };
}
