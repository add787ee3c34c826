import { setTimeout as sleep } from 'node:timers/promises';
import type { Cache } from '@cachetree/core';

const PAUSE_MS = 10;

/** Another client, which goes about its ordinary calls while `work` strains the tree. */
export async function longestWaitsDuring(
  work: () => Promise<unknown>,
  cache: Cache,
): Promise<Record<string, number>> {
  const calls = {
    'cached read': () => cache.get('bystander'),
    'critical read': () => cache.get('bystander', { critical: true }),
    write: () => cache.set('written', 1),
  };
  await cache.set('bystander', 'x'.repeat(5000));
  for (const call of Object.values(calls)) await call();

  let isOver = false;
  const waits = Object.entries(calls).map(async ([name, call]) => {
    let longestMs = 0;
    for (; !isOver; await sleep(PAUSE_MS)) {
      const startedAt = performance.now();
      await call();
      longestMs = Math.max(longestMs, performance.now() - startedAt);
    }
    return [name, longestMs] as const;
  });
  const [, ...longest] = await Promise.all([work().finally(() => (isOver = true)), ...waits]);
  return Object.fromEntries(longest);
}
