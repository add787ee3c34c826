export { createCacheHandler } from './next/cache-handler.ts';
export { createUseCacheHandler } from './next/use-cache-handler.ts';
