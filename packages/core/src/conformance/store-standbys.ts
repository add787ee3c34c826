// These run in real time, on a machine that may stall. So they set no upper bound on any wait.
import assert from 'node:assert/strict';
import { setTimeout as sleep } from 'node:timers/promises';
import { systemClock } from '../ports/clock.ts';
import type { Store } from '../ports/store.ts';
import { NOW, row, type StoreChecks, type StoreHarness } from './store-harness.ts';

const SHORT_MS = 200;

/** As the database role does. A short lease may run out even while the store is being opened. */
async function persistently(open: () => Promise<Store>, signal?: AbortSignal): Promise<Store> {
  for (let tries = 1; ; tries++) {
    try {
      return await open();
    } catch (error) {
      const { code } = error as { code?: string };
      if (code !== 'UNAVAILABLE' || signal?.aborted || tries === 20) throw error;
      await sleep(SHORT_MS);
    }
  }
}

/** Candidates that wait together, and are all dismissed in the end. */
async function withCandidates(
  it: StoreHarness,
  leases: readonly (number | undefined)[],
  check: (owners: readonly Store[], waits: readonly Promise<Store>[]) => Promise<void>,
): Promise<void> {
  const dismissal = new AbortController();
  const waiting = { signal: dismissal.signal, clock: systemClock };
  const owners: Store[] = [];
  const waits = leases.map(async (lease) => {
    const standBy = (): Promise<Store> =>
      it.plugin.standBy?.(it.withStandbys(lease), waiting) ?? assert.fail('standBy has gone');
    const store = await persistently(standBy, waiting.signal);
    owners.push(store);
    return store;
  });
  const ended = Promise.allSettled(waits);
  try {
    await check(owners, waits);
  } finally {
    dismissal.abort();
    await ended;
    for (const store of owners) await store.close();
  }
}

async function becomeShortOwner(it: StoreHarness): Promise<void> {
  await it.store.close();
  it.store = await persistently(async () => {
    const store = await it.open(it.withStandbys(SHORT_MS));
    await store.confirm(SHORT_MS).catch(async (error: unknown) => {
      await store.close();
      throw error;
    });
    return store;
  });
}

/** Each begins with an owner that has standbys, and a lease that will not run out. */
export const standbyChecks: StoreChecks = {
  async 'standbys take over one at a time, as each owner closes'(it) {
    await it.commit([row('a', 'v', 1)]);
    await withCandidates(it, [undefined, undefined, undefined], async (owners, waits) => {
      for (const position of [1, 2, 3]) {
        await sleep(SHORT_MS / 4);
        assert.equal(owners.length, position - 1);
        await it.store.close();
        while (owners.length < position) await Promise.race([sleep(5), Promise.all(waits)]);
        it.store = owners[position - 1] as Store;
        assert.equal(it.store.opened.position, position);
        await it.commit([row('a', 'v', position + 1)]);
      }
      await assert.rejects(it.open(), { code: 'UNAVAILABLE' });
    });
  },

  async 'a standby deposes a silent owner, which can then neither read nor write'(it) {
    await it.commit([row('a', 'v', 1)]);
    await becomeShortOwner(it);
    await withCandidates(it, [SHORT_MS], async (_, waits) => {
      assert.equal((await Promise.race(waits)).opened.position, 1);
      await assert.rejects(it.store.confirm(SHORT_MS));
      await assert.rejects(it.store.load(['a'], []));
      await assert.rejects(it.store.commit({ rows: [], receipts: [], position: 2, at: NOW }));
    });
  },

  async 'no standby deposes an owner within a term of its last confirm'(it) {
    let heardAt = performance.now();
    await becomeShortOwner(it);
    await withCandidates(it, [SHORT_MS, SHORT_MS], async () => {
      for (let eighths = 0; eighths < 24; eighths++) {
        const askedAt = performance.now();
        try {
          await it.store.confirm(SHORT_MS);
        } catch (error) {
          if (performance.now() - heardAt > SHORT_MS) return;
          throw error;
        }
        heardAt = askedAt;
        await sleep(SHORT_MS / 8);
      }
    });
  },

  async 'an owner is judged by its own lease, and a dismissed standby holds nothing'(it) {
    await it.store.confirm(it.withStandbys().lease);
    await withCandidates(it, [SHORT_MS], async (owners) => {
      await sleep(3 * SHORT_MS);
      assert.equal(owners.length, 0);
    });
    await it.commit([row('a', 'v', 1)]);
    await it.reopen();
  },
};
