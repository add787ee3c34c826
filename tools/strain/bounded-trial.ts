import { randomBytes } from 'node:crypto';
import type { Deployment } from '../durability/rigs.ts';
import { diskBytes } from './store-size.ts';
import type { Figure } from './trial.ts';

const VALUE_BYTES = 1000;
const KEPT = 10_000;
const CALLERS = 256;

/** Sets some values to be kept, then loads ten times `maxStoreBytes` as fast as the tree takes it. */
export async function loadTenTimesOver(site: Deployment, signal: AbortSignal): Promise<Figure[]> {
  const { maxStoreBytes = 0, store } = site.config;
  await Promise.all(['db', 'l1-1', 'l2-1-1'].map((id) => site.serve(id)));
  await site.settled('l1-1', 'l2-1-1');
  const cache = await site.connect({ via: 'l2-1-1', defaults: { timeout: '1 min', signal } });
  const value = (): string => randomBytes(VALUE_BYTES / 2).toString('hex');
  const kept = Array.from({ length: KEPT }, (_, index) => `kept-${index}`);
  await Promise.all(kept.map((key) => cache.set(key, value())));

  let left = Math.ceil((10 * maxStoreBytes) / VALUE_BYTES);
  const caller = async (): Promise<void> => {
    while (left > 0) await cache.getOrSet(`loaded-${left--}`, value);
  };
  await Promise.all(Array.from({ length: CALLERS }, caller));

  const live = new Set<string>();
  for await (const key of cache.keys()) live.add(key);
  return [
    {
      what: 'values left, in maxStoreBytes',
      value: (live.size * VALUE_BYTES) / maxStoreBytes,
      most: 1.1,
    },
    { what: 'on disk, in maxStoreBytes', value: (await diskBytes(store)) / maxStoreBytes },
    { what: 'kept values lost', value: kept.filter((key) => !live.has(key)).length, most: 0 },
  ];
}
