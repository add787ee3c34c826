import type { CacheProvider } from 'bentocache/types';

export const HOST = '127.0.0.1';
export const HOUR_MS = 3_600_000;
/** Entries in every contender's memory, which no row fills. */
export const ROOM = 200_000;

/**
 * Hits are quicker if its memory layer does not serialise. But then bentocache 1.6.1 throws on any
 * value that it took from Redis, so only a process that wrote all its own keys can run that way.
 */
export async function openBentocache(port: number, serialize: boolean): Promise<CacheProvider> {
  const { BentoCache, bentostore } = await import('bentocache');
  const { memoryDriver } = await import('bentocache/drivers/memory');
  const { redisBusDriver, redisDriver } = await import('bentocache/drivers/redis');
  const connection = { host: HOST, port };
  const store = bentostore()
    .useL1Layer(memoryDriver({ maxItems: ROOM, serialize }))
    .useL2Layer(redisDriver({ connection: { ...connection, enableAutoPipelining: true } }))
    .useBus(redisBusDriver({ connection }));
  return new BentoCache({ default: 'store', stores: { store }, ttl: HOUR_MS }).use('store');
}
