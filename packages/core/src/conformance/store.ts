import { parseConfig } from '../config/parse.ts';
import type { StorePlugin } from '../ports/store.ts';
import type { ConformanceCase } from './case.ts';
import { boundsChecks } from './store-bounds.ts';
import { catalogChecks } from './store-catalog.ts';
import { dataChecks } from './store-data.ts';
import { StoreHarness } from './store-harness.ts';
import { logChecks, restoreChecks } from './store-log.ts';
import { ownershipChecks } from './store-ownership.ts';
import { standbyChecks } from './store-standbys.ts';
import { sweepChecks } from './store-sweeps.ts';

export interface StoreUnderTest {
  readonly plugin: StorePlugin;
  /** The config's `store`, naming a place where nothing is stored yet. */
  readonly store: string;
}

/**
 * The checks that every store must pass. Each calls `fresh` once, and closes what it opens.
 *
 * ```ts
 * const fresh = () => ({ plugin: mine(), store: `mine:${randomUUID()}` });
 * for (const { name, run } of storeConformance(fresh)) test(name, run);
 * ```
 */
export function storeConformance(
  fresh: () => StoreUnderTest | Promise<StoreUnderTest>,
): ConformanceCase[] {
  const checks = {
    ...ownershipChecks,
    ...dataChecks,
    ...sweepChecks,
    ...boundsChecks,
    ...catalogChecks,
    ...logChecks,
    ...restoreChecks,
    ...standbyChecks,
  };
  return Object.entries(checks).map(([name, check]) => ({
    name,
    async run() {
      const { plugin, store } = await fresh();
      const config = parseConfig({ store });
      const harness = new StoreHarness(await plugin.open(config), plugin, config);
      try {
        const { boundsBytes, catalog } = harness.store;
        if (name in boundsChecks && !boundsBytes && !catalog) return;
        if (name in catalogChecks && !catalog) return;
        if (name in restoreChecks && !harness.store.restore) return;
        if (name in standbyChecks && !plugin.standBy) return;
        if (name in logChecks || name in standbyChecks)
          await harness.reopen(harness.withStandbys());
        if (name in logChecks && !harness.store.log) return;
        await check(harness);
      } finally {
        await harness.store.close();
      }
    },
  }));
}
