import { systemClock, type Cache } from '@cachetree/core';
import { emitWarning, EventBus, openClient, type CacheNode } from '@cachetree/core/internal';
import type { CreateCacheOptions } from './api.ts';
import { HOMES } from './homes.ts';
import { Lifetime } from './lifetime.ts';
import { clientOptionsOf, configOf, formOf } from './options.ts';
import { isRefusal, LateRefusals } from './refusals.ts';
import { Tracking } from './tracking.ts';

const LOAD_TTL_MS = 60 * 60_000;
/** For a store or an owner that neither answers nor refuses. The cache then begins cut off. */
const PATIENCE_MS = 4000;
/** A hidden option, like `TRACE`: a listener through which a recorder learns of the commits. */
const NOTICES = Symbol.for('cachetree.notices');

/**
 * A cache in this process's memory. With a `store`, all the processes that name it share the cache:
 * one of them is the database role, and another takes over when that one goes.
 */
export async function createCache<V = unknown>(
  options: CreateCacheOptions = {},
): Promise<Cache<V>> {
  const form = formOf(options);
  const clientOptions = { ...clientOptionsOf(options, form), embed: true };
  const bus = new EventBus();
  if (NOTICES in options) bus.notices$.subscribe(options[NOTICES] as () => void);
  const refusals = new LateRefusals();
  const home = await HOMES[form](await configOf(options, form), bus, options, refusals.hear);
  const { config } = home;
  const tracking = new Tracking(config, refusals.hear, options.track);
  const network = tracking.guard(home.network);
  const lifetime = new Lifetime();
  const release = (): Promise<void> => (tracking.stop(), lifetime.close(() => home.stop()));
  bus.notices$.subscribe(
    (it) => it.type === 'error' && emitWarning(`a role has failed: ${it.reason}`),
  );

  try {
    if (tracking.trouble !== undefined) await outwait(tracking.install());
    const name = `client-${network.uniqueId()}`;
    const { cache, embedded } = await openClient<V>({ config, network, bus }, name, clientOptions, {
      loadTtlMs: LOAD_TTL_MS,
      describeSilence: () =>
        tracking.trouble === undefined
          ? home.describeSilence?.()
          : `the store, whose tables are yet to be tracked: ${tracking.trouble}`,
      onBusy: (isBusy) => lifetime.setBusy(isBusy),
      onClosed: release,
    });
    const l2 = embedded as CacheNode;
    tracking.follow(bus.notices$, l2.id);
    const started = home.start(l2);
    if (form !== 'alone') {
      if (tracking.trouble === undefined) {
        await outwait(started).catch((error: unknown) =>
          cache.close().then(() => Promise.reject(error)),
        );
      }
      lifetime.leaveBeforeExit({
        leave: () => l2.stop().then(() => home.stop()),
        rejoin: () => void (l2.start(), home.start(l2)),
      });
    }
    refusals.isLate = true;
    lifetime.setBusy(false);
    return cache;
  } catch (error) {
    await release();
    throw error;
  }
}

/** Rejects only for what waiting cannot mend. A store that is down must not fail a start. */
async function outwait(attempt: Promise<unknown>): Promise<void> {
  let stopTimer: (() => void) | undefined;
  const timeout = new Promise<void>(
    (resolve) => (stopTimer = systemClock.setTimer(resolve, PATIENCE_MS)),
  );
  const error = await Promise.race([attempt, timeout]).finally(() => stopTimer?.());
  if (isRefusal(error)) throw error;
}
